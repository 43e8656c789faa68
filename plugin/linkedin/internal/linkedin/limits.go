package linkedin

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/connector"
)

// LinkedIn's limits. Text is in UTF-16 code units. Where LinkedIn's "KB" or "MB"
// could be read in two ways, the reading that refuses less is taken.
const (
	maxText            = 3000
	maxComment         = 1250
	maxAlt             = 4086
	maxLinkTitle       = 399
	maxLinkDescription = 4085
	maxPollQuestion    = 140
	maxPollOption      = 30
	minPollOptions     = 2
	maxPollOptions     = 4
	defaultPollDays    = 3

	maxImages    = 20
	maxUGCImages = 9
	maxPixels    = 36_152_319
	maxGIFFrames = 250

	minVideoBytes    = 75_000
	maxVideoBytes    = 500 << 20
	minVideoLength   = 3 * time.Second
	maxVideoLength   = 30 * time.Minute
	maxDocumentBytes = 100 << 20
	maxDocumentPages = 300
)

var pollDurations = map[int]string{1: "ONE_DAY", 3: "THREE_DAYS", 7: "SEVEN_DAYS", 14: "FOURTEEN_DAYS"}

// The legacy API has only the first two.
var visibilities = []string{"public", "connections", "logged_in"}

// mediaKind is also the type in a file's URN, and in the plural its resource.
type mediaKind string

const (
	kindImage    mediaKind = "image"
	kindVideo    mediaKind = "video"
	kindDocument mediaKind = "document"
)

func (k mediaKind) resource() string { return string(k) + "s" }

var mediaKinds = map[string]mediaKind{
	"image/jpeg": kindImage,
	"image/png":  kindImage,
	"image/gif":  kindImage,
	"video/mp4":  kindVideo,

	"application/pdf":               kindDocument,
	"application/msword":            kindDocument,
	"application/vnd.ms-powerpoint": kindDocument,

	"application/vnd.openxmlformats-officedocument.wordprocessingml.document":   kindDocument,
	"application/vnd.openxmlformats-officedocument.presentationml.presentation": kindDocument,
}

// mediaType is m's type, with a variant taken as the format that it is a form of.
func mediaType(m connector.Media) string {
	switch name, _, _ := strings.Cut(m.Type, ";"); name {
	case "image/apng", "image/vnd.mozilla.apng":
		return "image/png"
	case "video/x-m4v":
		return "video/mp4"
	default:
		return name
	}
}

// kindOf is empty for a file that LinkedIn does not take.
func kindOf(m connector.Media) mediaKind { return mediaKinds[mediaType(m)] }

func (s *settings) visibilities() []string {
	if s.ugc {
		return visibilities[:2]
	}
	return visibilities
}

func (s *settings) maxImages() int {
	if s.ugc {
		return maxUGCImages
	}
	return maxImages
}

func (s *settings) limits() connector.Limits {
	limits := connector.Limits{
		TextLength:    maxText,
		TextUnit:      connector.UTF16Units,
		CommentLength: maxComment,
		AltLength:     maxAlt,
		Media:         s.maxImages(),
		MediaTypes:    slices.Sorted(maps.Keys(mediaKinds)),
		Visibilities:  slices.Clone(s.visibilities()),
		Links:         true,
	}
	if s.ugc {
		limits.MediaTypes = slices.DeleteFunc(limits.MediaTypes, func(t string) bool { return mediaKinds[t] == kindDocument })
		return limits
	}
	limits.PollOptions = maxPollOptions
	limits.PollDays = slices.Sorted(maps.Keys(pollDurations))
	limits.Reshares = true
	return limits
}
