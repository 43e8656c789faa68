package client

import (
	"context"
	"net/http"

	"github.com/postern/postern/host/api"
)

// CreateSchedule makes a recurring post or a queue.
func (c *Client) CreateSchedule(ctx context.Context, in api.ScheduleInput) (api.Schedule, error) {
	return call[api.Schedule](ctx, c, http.MethodPost, route{"schedules"}, in)
}

// Schedules lists the schedules.
func (c *Client) Schedules(page api.Page) Listing[api.Schedule] {
	return Listing[api.Schedule]{c, route{"schedules"}, page}
}

// Schedule returns a schedule.
func (c *Client) Schedule(ctx context.Context, id string) (api.Schedule, error) {
	return get[api.Schedule](ctx, c, "schedules", id)
}

// UpdateSchedule changes, pauses or resumes a schedule.
func (c *Client) UpdateSchedule(ctx context.Context, id string, patch api.SchedulePatch) (api.Schedule, error) {
	return call[api.Schedule](ctx, c, http.MethodPatch, route{"schedules", id}, patch)
}

// DeleteSchedule removes a schedule.
func (c *Client) DeleteSchedule(ctx context.Context, id string) error {
	return c.remove(ctx, "schedules", id)
}

// PreviewSchedule returns when an expression would run.
func (c *Client) PreviewSchedule(ctx context.Context, in api.SchedulePreviewInput) (api.SchedulePreview, error) {
	return call[api.SchedulePreview](ctx, c, http.MethodPost, route{"schedules", "preview"}, in)
}
