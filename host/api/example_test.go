package api_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/postern/postern/host/api"
)

// A patch holds only what changes. This one corrects the text, drops the first
// comment, and leaves the rest as it is.
func ExamplePostPatch() {
	body, err := json.Marshal(api.PostPatch{Text: new("Corrected"), FirstComment: new("")})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(body))
	// Output: {"text":"Corrected","first_comment":""}
}

// A refusal names each field that is wrong.
func ExampleProblem() {
	const answer = `{"title": "Unprocessable Entity", "status": 422, "detail": "text is too long",
		"errors": [{"field": "text", "message": "text is 3,012 characters; LinkedIn allows 3,000"}]}`
	var problem api.Problem
	if err := json.Unmarshal([]byte(answer), &problem); err != nil {
		log.Fatal(err)
	}
	for _, e := range problem.Errors {
		fmt.Printf("%s: %s\n", e.Field, e.Message)
	}
	// Output: text: text is 3,012 characters; LinkedIn allows 3,000
}
