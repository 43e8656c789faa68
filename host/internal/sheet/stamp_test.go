package sheet

import (
	"strings"
	"testing"
	"time"
)

// readTimes returns the times, in UTC, of a file with one row for each cell.
func readTimes(opts Options, cells ...string) (times []string, err error) {
	cal, err := parse([]byte("text\tat\nx\t"+strings.Join(cells, "\nx\t")), opts)
	for _, row := range cal.Rows {
		times = append(times, row.At.Format("2006-01-02 15:04"))
	}
	return times, err
}

func TestSpellingsOfOneTime(t *testing.T) {
	for _, cell := range []string{
		"2027-03-15 14:00", "2027-03-15T14:00:00.000", "2027/3/15 2:00 PM", "2027.03.15. 14.00", "2027年3月15日 14:00",
		"2027-Mar-15 14:00", "20270315T130000Z", "2027-03-15T13:00Z", "2027-03-15 13:00 UTC", "2027-03-15 18:30:00+0530",
		"2027-03-15 08:00 -05:00", "2027-03-15T03:00-10:00", "2027-03-15 15:00 GMT+2", "2027-03-15 14:00 CET",
		"15.03.2027, 14:00 Uhr", "15/3/27 14h00", "15/03/2027 14h", "15-03-2027 14:00", "15-03-27 14:00", "3/15/2027 2:00:00\u202fPM",
		"3/15/27 2 p.m.", "15 Mar 2027 14:00", "15-Mar-27 14:00", "15. März 2027 um 14:00", "15 de marzo de 2027 14:00",
		"15th of March 2027 2pm", "March 15th, 2027 at 2pm", "Mar. 15, 2027, 2:00 PM", "Monday, March 15, 2027 2:00 PM",
		"Mon, 15 Mar 2027 13:00:00 GMT", "14:00 15/03/2027", "2pm on 15 March 2027", "'2027-03-15 14:00",
	} {
		if got, err := readTimes(berlin, cell); err != nil || got[0] != "2027-03-15 13:00" {
			t.Errorf("%q: got %v, %v", cell, got, err)
		}
	}
}

func TestNoonAndMidnight(t *testing.T) {
	got, _ := readTimes(Options{Zone: time.UTC}, "2027-03-15 12:05 AM", "2027-03-15 12:05 PM")
	equal(t, got, []string{"2027-03-15 00:05", "2027-03-15 12:05"})
}

func TestTimesThatAreRefused(t *testing.T) {
	for cell, want := range map[string]string{
		"2027-03-15":             "no time of day",
		"2027-03-15 9":           "not a date and time",
		"2027-03-15 9.5":         "not a date and time",
		"2027-03-15 25:00":       "not a date and time",
		"2027-03-15 13:00 am":    "not a date and time",
		"15 jui 2027 09:00":      "not a date and time",
		"15/03 09:00":            "not a date and time",
		"46461.39583":            "saved as a number",
		"2027-02-29 09:00":       "not on the calendar",
		"31/31/2027 09:00":       "not on the calendar",
		"Tue 15 Mar 2027 09:00":  "is a Monday",
		"2027-03-15 09:00 EST":   "not the time in Europe/Berlin",
		"2027-03-15 09:30-10:00": "span of time",
		"2027-10-31 02:30":       "happens twice",
		"27-03-15 09:00":         "--date-order",
		"03.04.2027 09:00":       "--date-order",
	} {
		t.Run(cell, func(t *testing.T) {
			_, err := readTimes(berlin, cell)
			wantError(t, err, want)
		})
	}
	_, err := readTimes(Options{}, "2027-03-15 09:00")
	wantError(t, err, "--tz")
}

func TestTheWholeFileSettlesDayAndMonth(t *testing.T) {
	for _, c := range []struct {
		order        DateOrder
		second, want string
		problem      string
	}{
		{"", "13/04/2027", "2027-04-03 09:00", ""},
		{"", "04/13/2027", "2027-03-04 09:00", ""},
		{DMY, "05/06/2027", "2027-04-03 09:00", ""},
		{MDY, "05/06/2027", "2027-03-04 09:00", ""},
		{"", "05/06/2027", "", "line 2: \"03/04/2027 09:00\" can be read in more than one way"},
		{"", "2027-04-13", "", "--date-order"},
		{"", "31/04/2027", "", "--date-order"},
		{MDY, "13/04/2027", "", "line 3: \"13/04/2027 09:00\" does not fit --date-order mdy"},
	} {
		got, err := readTimes(Options{Zone: time.UTC, DateOrder: c.order}, "03/04/2027 09:00", c.second+" 09:00")
		if c.problem != "" {
			wantError(t, err, c.problem)
		} else if err != nil || got[0] != c.want {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
	_, err := readTimes(berlin, "13/04/2027 09:00", "04/14/2027 09:00")
	wantError(t, err, "on line 2 has the day first, but \"04/14/2027 09:00\" on line 3")
	got, _ := readTimes(berlin, "04/04/2027 09:00")
	equal(t, got, []string{"2027-04-04 07:00"})
	_, err = Read(save(t, ""), Options{DateOrder: "ymd"})
	wantError(t, err, "dmy or mdy")
}
