package connector_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/postern/postern/connector"
)

func TestClassify(t *testing.T) {
	if got := connector.Classify(nil); got != nil {
		t.Errorf("Classify(nil) = %+v", got)
	}
	refused := connector.Errorf(connector.ClassInvalid, "%d is too many", 5)
	if got := connector.Classify(fmt.Errorf("publishing: %w", refused)); got != refused || got.MaybeApplied {
		t.Errorf("a wrapped error became %+v", got)
	}

	want := connector.Error{Class: connector.ClassTransient, Message: "oops", MaybeApplied: true}
	for _, err := range []error{errors.New("oops"), &connector.Error{Message: "oops"}} {
		if got := connector.Classify(err); *got != want {
			t.Errorf("Classify(%#v) = %+v, want %+v", err, *got, want)
		}
	}
}
