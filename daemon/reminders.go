package daemon

import "maps"

// A NATS node that outlives another can hand out old retained messages, because the
// consumer that keeps it current has one replica. So on a cluster, a meter that has logged
// in is sent its prices and schedule afresh. It cannot be seen to subscribe, hence twice.
const firstReminder, lastReminder = 2, 10 // in link checks after the login

// loginOnCluster is AuthenticateMeter for a cluster's nodes.
func (d *Daemon) loginOnCluster(site, meter, secret string) bool {
	if !d.AuthenticateMeter(site, meter, secret) {
		return false
	}
	if s, err := d.site(site); err == nil {
		s.board.write(func() { s.board.sinceLogin[meter] = 0 })
	}
	return true
}

// remind is called at each link check.
func (b *board) remind() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for meter := range b.sinceLogin {
		b.sinceLogin[meter]++
		if checks := b.sinceLogin[meter]; checks != firstReminder && checks != lastReminder {
			continue
		}
		b.resendSchedule(meter)
		b.pricesDue = true
		b.news.send()
	}
	maps.DeleteFunc(b.sinceLogin, func(_ string, checks int) bool { return checks >= lastReminder })
}
