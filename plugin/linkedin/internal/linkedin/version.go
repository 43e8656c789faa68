package linkedin

import (
	"cmp"
	"fmt"
	"time"
)

const retirementNotice = 60 * 24 * time.Hour

// LinkedIn retires a version on the 15th of its month, a year on. These are the
// ones for which it has announced another day.
var retirementDays = map[string]int{"202508": 17, "202511": 16, "202603": 16, "202608": 17}

func versionWarnings(version string, now time.Time) []string {
	const fix = "set api_version under [plugins.linkedin.settings] to a current one"
	released, err := time.Parse("200601", version)
	if err != nil || version == "202512" { // LinkedIn went from 202511 to 202601
		return []string{fmt.Sprintf("LinkedIn has no API version %s; %s", version, fix)}
	}
	retires := released.AddDate(1, 0, cmp.Or(retirementDays[version], 15)-1)
	switch day := retires.Format(time.DateOnly); {
	case !now.Before(retires):
		return []string{fmt.Sprintf("LinkedIn was due to retire API version %s on %s; %s", version, day, fix)}
	case retires.Sub(now) <= retirementNotice:
		return []string{fmt.Sprintf("LinkedIn is due to retire API version %s on %s; %s before then", version, day, fix)}
	}
	return nil
}
