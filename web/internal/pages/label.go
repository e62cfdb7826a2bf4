package pages

import "net/url"

type labelView struct {
	frame
	Meter string
	Form  form
}

func labelPage(v visit) error {
	meter, err := v.site.Store.Meter(v.site.ID, v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	return showLabel(v, form{Values: url.Values{"label": {meter.Label}}})
}

func showLabel(v visit, f form) error {
	return v.render(f.status(), "label", labelView{v.frame("Label", "meters"), v.r.PathValue("meter"), f})
}

func saveLabel(v visit) error {
	f, meter := form{Values: v.r.PostForm}, v.r.PathValue("meter")
	if err := v.site.SetLabel(meter, f.text("label")); f.refused(err) {
		return showLabel(v, f)
	} else if err != nil {
		return err
	}
	return v.redirect(sitePath(v.site.ID) + "/meters?done=labelled&find=" + meter)
}
