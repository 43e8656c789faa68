package connectortest_test

import (
	"context"
	"io"
	"log"
	"os"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/connector/connectortest"
)

func ExampleContent() {
	data := []byte("GIF89a and the rest")
	media := connector.Media{Type: "image/gif", Size: int64(len(data)), Content: connectortest.Content(data)}

	header, err := media.Content.Open(context.Background(), 0, 6)
	if err != nil {
		log.Fatal(err)
	}
	defer header.Close()
	if _, err := io.Copy(os.Stdout, header); err != nil {
		log.Fatal(err)
	}
	// Output: GIF89a
}
