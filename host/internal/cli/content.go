package cli

import (
	"context"
	"encoding/json"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
)

// contentFlags say what a post holds, for a post or a schedule, new or edited.
type contentFlags struct {
	cmd *cobra.Command

	connection, account, text, file   string
	visibility, reshare, firstComment string
	options                           string
	media                             []string
	alts, titles                      []caption
	link                              api.Link // with the thumbnail's path for its id
	poll                              api.Poll
}

var (
	mediaFlags = []string{"media", "alt", "title"}
	linkFlags  = []string{"link", "link-title", "link-description", "link-thumbnail"}
	pollFlags  = []string{"poll", "poll-option", "poll-days"}
	plainFlags = []string{"connection", "account", "text", "file", "visibility", "reshare", "first-comment", "options"}
)

func (f *contentFlags) bind(cmd *cobra.Command) {
	f.cmd = cmd
	flags := cmd.Flags()
	flags.SortFlags = false
	bindConnection(cmd, &f.connection)
	bindAccount(cmd, &f.account)
	flags.StringVar(&f.text, "text", "", "the post's `TEXT`")
	flags.StringVarP(&f.file, "file", "f", "", "read the text from `FILE`, or - for standard input")
	flags.StringArrayVar(&f.media, "media", nil, "attach an image, video or document `FILE`; repeatable")
	flags.Func("alt", "the alt `TEXT` of each --media, in order", f.captionInto(&f.alts))
	flags.Func("title", "the `TITLE` of each --media, in order", f.captionInto(&f.titles))
	flags.StringVar(&f.link.URL, "link", "", "add a card that leads to `URL`")
	flags.StringVar(&f.link.Title, "link-title", "", "the card's `TITLE`")
	flags.StringVar(&f.link.Description, "link-description", "", "the card's `TEXT`")
	flags.StringVar(&f.link.Thumbnail, "link-thumbnail", "", "the card's image `FILE`")
	flags.StringVar(&f.poll.Question, "poll", "", "add a poll that asks `QUESTION`")
	flags.StringArrayVar(&f.poll.Options, "poll-option", nil, "an `ANSWER` to vote for; repeatable")
	flags.IntVar(&f.poll.Days, "poll-days", 0, "keep the poll open for `N` days")
	flags.StringVar(&f.reshare, "reshare", "", "share the post with this `ID` on the platform")
	flags.StringVar(&f.firstComment, "first-comment", "", "comment `TEXT` on the post once it is out")
	flags.StringVar(&f.visibility, "visibility", "", "`WHO` may see it, such as public or connections")
	flags.StringVar(&f.options, "options", "", "a `JSON` object with what only this platform has")
	cmd.MarkFlagsMutuallyExclusive("text", "file")
}

// given reports whether there is any content, in flags or in the argument TEXT.
func (f *contentFlags) given(text []string) bool {
	return len(text) > 0 || anyGiven(f.cmd, plainFlags...) ||
		anyGiven(f.cmd, mediaFlags...) || anyGiven(f.cmd, linkFlags...) || anyGiven(f.cmd, pollFlags...)
}

// apply returns c with the changes that the flags and the argument TEXT ask for.
// A flag with an empty value clears its part. Files go to the host last, once
// all else has been found in order.
func (f *contentFlags) apply(ctx context.Context, r *run, c api.Content, text []string, up *uploads) (_ api.Content, err error) {
	if err := checkEncoding(r.Args); err != nil {
		return c, err
	}
	if c.Text, err = f.readText(ctx, r, c.Text, text); err != nil {
		return c, err
	}
	override(f.cmd, "account", &c.Account, f.account)
	override(f.cmd, "visibility", &c.Visibility, f.visibility)
	override(f.cmd, "reshare", &c.Reshare, f.reshare)
	override(f.cmd, "first-comment", &c.FirstComment, f.firstComment)
	override(f.cmd, "options", &c.Options, json.RawMessage(f.options))
	if f.options != "" && (!json.Valid(c.Options) || !strings.HasPrefix(strings.TrimSpace(f.options), "{")) {
		return c, badInputf(`--options must be a JSON object, such as '{"name": "value"}'`)
	}
	if c.Link, err = f.applyLink(c.Link); err != nil {
		return c, err
	}
	if c.Poll, err = f.applyPoll(c.Poll); err != nil {
		return c, err
	}
	if c.Media, err = f.applyMedia(c.Media); err != nil {
		return c, err
	}
	if c.Connection == "" || f.connection != "" {
		conn, err := r.findConnection(ctx, f.connection)
		if err != nil {
			return c, err
		}
		c.Connection = conn.ID
	}
	for i, path := range f.files() {
		if c.Media[i].ID, err = up.file(ctx, path); err != nil {
			return c, err
		}
	}
	if f.link.Thumbnail != "" && c.Link != nil {
		c.Link.Thumbnail, err = up.file(ctx, f.link.Thumbnail)
	}
	return c, err
}

func override[T any](cmd *cobra.Command, flag string, field *T, value T) {
	if cmd.Flags().Changed(flag) {
		*field = value
	}
}

func (f *contentFlags) readText(ctx context.Context, r *run, old string, text []string) (string, error) {
	switch {
	case len(text) > 0 && anyGiven(f.cmd, "text", "file"):
		return "", badInputf("the text is given twice: use the argument, --text or --file")
	case optional(text) == "-":
		return r.readText(ctx, "-")
	case len(text) > 0:
		return text[0], nil
	case anyGiven(f.cmd, "file"):
		return r.readText(ctx, f.file)
	case anyGiven(f.cmd, "text"):
		return f.text, nil
	}
	return old, nil
}

func (f *contentFlags) applyLink(old *api.Link) (*api.Link, error) {
	if !anyGiven(f.cmd, linkFlags...) {
		return old, nil
	}
	var link api.Link
	if old != nil {
		link = *old
	}
	override(f.cmd, "link", &link.URL, f.link.URL)
	override(f.cmd, "link-title", &link.Title, f.link.Title)
	override(f.cmd, "link-description", &link.Description, f.link.Description)
	override(f.cmd, "link-thumbnail", &link.Thumbnail, "")
	switch {
	case link.URL != "":
		return &link, nil
	case f.link != api.Link{}:
		return nil, badInputf("a card needs --link URL")
	}
	return nil, nil
}

func (f *contentFlags) applyPoll(old *api.Poll) (*api.Poll, error) {
	if !anyGiven(f.cmd, pollFlags...) {
		return old, nil
	}
	var poll api.Poll
	if old != nil {
		poll = *old
	}
	override(f.cmd, "poll", &poll.Question, f.poll.Question)
	override(f.cmd, "poll-option", &poll.Options, f.poll.Options)
	override(f.cmd, "poll-days", &poll.Days, f.poll.Days)
	switch {
	case poll.Question != "":
		return &poll, nil
	case anyGiven(f.cmd, "poll-option", "poll-days"):
		return nil, badInputf("a poll needs --poll QUESTION")
	}
	return nil, nil
}

// checkEncoding refuses arguments that JSON would carry with their odd bytes
// replaced, so that nothing goes out other than as written.
func checkEncoding(args []string) error {
	for _, arg := range args {
		if !utf8.ValidString(arg) {
			return badInputf("%.40q is not UTF-8: set the terminal to UTF-8, or put the text in a UTF-8 file", arg)
		}
	}
	return nil
}
