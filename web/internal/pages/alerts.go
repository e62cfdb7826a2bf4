package pages

import "offpeak/internal/admin"

type alertsView struct {
	frame
	Status  admin.SiteStatus
	Webhook bool
	Test    form
}

func alertsPage(v visit) error { return showAlerts(v, form{}) }

func showAlerts(v visit, test form) (err error) {
	view := alertsView{frame: v.liveFrame("Alerts", "alerts", 5), Test: test}
	view.Webhook, _ = v.site.Daemon.Alerting()
	if view.Status, err = v.site.Daemon.Status(v.site.ID); err != nil {
		return err
	}
	return v.render(test.status(), "alerts", view)
}

func testWebhook(v visit) error {
	var test form
	if err := v.site.Daemon.TestWebhook(v.r.Context(), v.site.ID); test.refused(err) {
		return showAlerts(v, test)
	} else if err != nil {
		return err
	}
	return v.redirect(sitePath(v.site.ID) + "/alerts?done=alerted")
}
