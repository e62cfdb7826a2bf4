package api

import (
	"context"

	"offpeak/internal/saved"
)

type devicePath struct {
	MeterPath
	Device string `path:"device"`
}

type deviceInput struct {
	MeterPath
	Device string `path:"device"`
	Body   saved.Device
}

func (s *server) devices(ctx context.Context, in *MeterPath) ([]saved.Device, error) {
	home, err := s.charging(ctx, in)
	return append([]saved.Device{}, home.Devices...), err
}

func (s *server) saveDevice(_ context.Context, in *deviceInput) (saved.Device, error) {
	site, _, err := s.meter(in.MeterPath)
	if err != nil {
		return saved.Device{}, err
	}
	in.Body.ID = in.Device
	return in.Body, site.SaveDevice(in.Meter, in.Body)
}

func (s *server) removeDevice(ctx context.Context, in *devicePath) ([]saved.Device, error) {
	if _, _, err := s.meter(in.MeterPath); err != nil {
		return nil, err
	}
	if err := s.daemon.RemoveDevice(in.Site, in.Meter, in.Device); err != nil {
		return nil, err
	}
	return s.devices(ctx, &in.MeterPath)
}
