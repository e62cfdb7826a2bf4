package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"offpeak/internal/admin"
)

// stuckAfter is far longer than storing the largest plan takes.
const stuckAfter = 5 * time.Minute

// Alive fails only if a restart would help, which is when a site is stuck in one change. It does not
// fail for an unreachable broker or a full disk.
func (d *Daemon) Alive(context.Context) error {
	for _, s := range d.running() {
		if since := s.busySince.Load(); since != nil && time.Since(*since) > stuckAfter {
			return fmt.Errorf("site %s has been stuck for %s", s.config.ID, time.Since(*since).Round(time.Second))
		}
	}
	return nil
}

// ready fails unless every site can take a request and answer it.
func (d *Daemon) ready(ctx context.Context) error {
	errs := []error{d.Alive(ctx)}
	for _, s := range d.running() {
		if !s.link.Connected() {
			errs = append(errs, fmt.Errorf("site %s is not connected to the broker", s.config.ID))
		}
		if s.unwritable.Load() {
			errs = append(errs, fmt.Errorf("site %s cannot write to the database", s.config.ID))
		}
	}
	return errors.Join(errs...)
}

// Status says how a site is doing.
func (d *Daemon) Status(site string) (admin.SiteStatus, error) {
	s, err := d.site(site)
	if err != nil {
		return admin.SiteStatus{}, err
	}
	return s.status(), nil
}

func (s *site) status() admin.SiteStatus {
	plan, _ := s.board.current()
	now := s.clock.Now()
	status := admin.SiteStatus{
		ID: s.config.ID, Connected: s.link.Connected(), Solving: s.solving.Load(),
		Plan: plan.ID, Fallback: plan.Fallback, NextRun: s.nextRun(now),
	}
	_, due := s.due(now) // a plan by hand ends the wait
	if until := s.waitingUntil.Load(); until != nil && due && now.Before(*until) {
		status.WaitingUntil = *until
	}
	if last := s.lastFault.Load(); last != nil {
		status.LastFault, status.LastFaultAt = last.message, last.at.In(s.config.Location())
	}
	s.lookOut()
	status.Trouble = s.alerts.report()
	status.State = stateOf(status)
	return status
}

func stateOf(status admin.SiteStatus) string {
	switch faults := status.Faults(); {
	case !status.Connected: // also in the moments before that is a fault
		return lastingFaults[gravity(string(faultBrokerAway))].state
	case len(faults) > 0:
		return lastingFaults[gravity(faults[0].Kind)].state
	case status.Trouble != nil:
		return "alerts undelivered"
	case status.Solving:
		return "planning"
	case !status.WaitingUntil.IsZero():
		return "waiting for prices"
	case status.Plan == "":
		return "no plan"
	}
	return "running"
}
