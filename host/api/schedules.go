package api

import "time"

// ScheduleInput makes a recurring post or, with no post, the slots of a queue.
type ScheduleInput struct {
	Name   string     `json:"name"`
	Cron   string     `json:"cron" maxLength:"500" example:"15 8 * * MON-FRI"`
	TZ     string     `json:"tz" example:"Europe/Berlin"`
	Post   *PostInput `json:"post,omitempty" doc:"Without a time or a queue of its own."`
	Paused bool       `json:"paused,omitempty"`
}

// SchedulePatch changes a schedule.
type SchedulePatch struct {
	Name   *string    `json:"name,omitempty"`
	Cron   *string    `json:"cron,omitempty" maxLength:"500"`
	TZ     *string    `json:"tz,omitempty"`
	Post   *PostInput `json:"post,omitempty" doc:"Replaces the whole post."`
	Paused *bool      `json:"paused,omitempty"`
}

// Schedule is a recurring post or a queue.
type Schedule struct {
	ID        string      `json:"id"`
	Name      string      `json:"name"`
	Cron      string      `json:"cron"`
	TZ        string      `json:"tz"`
	Post      *PostInput  `json:"post,omitempty"`
	Paused    bool        `json:"paused"`
	NextRuns  []time.Time `json:"next_runs" doc:"The next few runs, or a queue's next free slots."`
	LastRun   time.Time   `json:"last_run,omitzero"`
	Missed    int         `json:"missed" doc:"How many runs have been missed."`
	CreatedAt time.Time   `json:"created_at"`
}

// SchedulePreviewInput asks when an expression would run.
type SchedulePreviewInput struct {
	Cron  string `json:"cron" maxLength:"500"`
	TZ    string `json:"tz"`
	From  string `json:"from,omitempty" doc:"Runs after this time; now if unset."`
	Count int    `json:"count,omitempty" minimum:"0" maximum:"1000" doc:"5 if unset."`
}

// SchedulePreview is when an expression would run, in UTC.
type SchedulePreview struct {
	Times []time.Time `json:"times"`
}
