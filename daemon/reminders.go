package daemon

import "maps"

// When a NATS node dies, another can hand out old retained messages, because the consumer that keeps
// them current has one replica. So on a cluster, a meter that has logged in is sent its prices and
// schedule again. That is done twice, because the daemon cannot see when the meter subscribes.
const firstReminder, lastReminder = 2, 10 // in link checks after the login

// loginOnCluster is loginAtBroker for a cluster's nodes.
func (d *Daemon) loginOnCluster(site, meter, secret string) bool {
	if !d.loginAtBroker(site, meter, secret) {
		return false
	}
	if s, err := d.site(site); err == nil {
		s.board.write(func() { s.board.sinceLogin[meter] = 0 })
	}
	return true
}

// remind resends to the meters whose reminder is due. It is called at each link check.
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
