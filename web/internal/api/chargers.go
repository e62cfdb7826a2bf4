package api

import (
	"context"

	"offpeak/daemon"
	"offpeak/internal/charging"
	"offpeak/internal/saved"
)

type carInput struct {
	MeterPath
	Body saved.Car
}

type wishInput struct {
	MeterPath
	Body charging.Wish
}

func (s *server) charging(_ context.Context, in *MeterPath) (daemon.Charging, error) {
	if _, _, err := s.meter(*in); err != nil {
		return daemon.Charging{}, err
	}
	return s.daemon.Charging(in.Site, in.Meter)
}

func (s *server) saveCar(_ context.Context, in *carInput) (saved.Car, error) {
	if _, _, err := s.meter(in.MeterPath); err != nil {
		return saved.Car{}, err
	}
	return in.Body, s.daemon.SaveCar(in.Site, in.Meter, in.Body)
}

func (s *server) changePlugIn(ctx context.Context, in *wishInput) (daemon.Charging, error) {
	if _, _, err := s.meter(in.MeterPath); err != nil {
		return daemon.Charging{}, err
	}
	if err := s.daemon.ChangePlugIn(in.Site, in.Meter, in.Body); err != nil {
		return daemon.Charging{}, err
	}
	return s.charging(ctx, &in.MeterPath)
}
