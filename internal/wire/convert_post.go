package wire

import (
	"github.com/postern/postern/connector"
	"github.com/postern/postern/internal/wire/pb"
)

// encodePost leaves the content of the post's media with l, to be lent.
func (l *lender) encodePost(p connector.Post) *pb.Post {
	return &pb.Post{
		Account:      p.Account,
		Text:         p.Text,
		Visibility:   p.Visibility,
		Media:        each(p.Media, l.encodeMedia),
		Link:         optional(p.Link, l.encodeLink),
		Poll:         optional(p.Poll, encodePoll),
		Reshare:      p.Reshare,
		FirstComment: p.FirstComment,
		Options:      p.Options,
	}
}

// decodePost gives the post's media content that reads from l.
func (l *loan) decodePost(p *pb.Post) connector.Post {
	return connector.Post{
		Account:      p.GetAccount(),
		Text:         p.GetText(),
		Visibility:   p.GetVisibility(),
		Media:        each(p.GetMedia(), l.decodeMedia),
		Link:         present(p.GetLink(), l.decodeLink),
		Poll:         present(p.GetPoll(), decodePoll),
		Reshare:      p.GetReshare(),
		FirstComment: p.GetFirstComment(),
		Options:      p.GetOptions(),
	}
}

func (l *lender) encodeMedia(m connector.Media) *pb.Media {
	return &pb.Media{Type: m.Type, Size: m.Size, Alt: m.Alt, Title: m.Title, File: l.add(m.Content)}
}

func (l *loan) decodeMedia(m *pb.Media) connector.Media {
	return connector.Media{Type: m.GetType(), Size: m.GetSize(), Alt: m.GetAlt(), Title: m.GetTitle(), Content: l.content(m.GetFile())}
}

func (l *lender) encodeLink(k connector.Link) *pb.Link {
	return &pb.Link{Url: k.URL, Title: k.Title, Description: k.Description, Thumbnail: optional(k.Thumbnail, l.encodeMedia)}
}

func (l *loan) decodeLink(k *pb.Link) connector.Link {
	return connector.Link{
		URL:         k.GetUrl(),
		Title:       k.GetTitle(),
		Description: k.GetDescription(),
		Thumbnail:   present(k.GetThumbnail(), l.decodeMedia),
	}
}

func encodePoll(p connector.Poll) *pb.Poll {
	return &pb.Poll{Question: p.Question, Options: p.Options, Days: int64(p.Days)}
}

func decodePoll(p *pb.Poll) connector.Poll {
	return connector.Poll{Question: p.GetQuestion(), Options: p.GetOptions(), Days: int(p.GetDays())}
}
