package coretest

import (
	"testing"
	"time"
)

func TestAPostWaitsThroughARestartAndGoesOutOnTime(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		in := Text(h.Connect(Admin, "member"), "Hello")
		in.At = In(30 * 24 * time.Hour)
		post := h.Submit(in)
		h.Restart(time.Hour)
		h.Pass(31 * 24 * time.Hour)
		if sent := h.Platform.Posts(); len(sent) != 1 || !sent[0].CreatedAt.Equal(post.At) {
			t.Errorf("the platform has %v; want one post at %v", sent, post.At)
		}
	})
}
