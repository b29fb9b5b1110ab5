package api_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/internal/api/apitest"
	"github.com/roamsdr/roam/internal/api/wire"
)

const hello = `{"type": "text", "to": 23, "text": "hello"}`

type reply struct {
	*http.Response
	body string
}

// call makes a request such as "GET /v1/status", with headers as "Name: value".
func call(t *testing.T, n *apitest.Node, request, body string, headers ...string) reply {
	t.Helper()
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(t.Context(), method, n.URL+path, strings.NewReader(body))
	require.NoError(t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if r.Header.Set(name, value); name == "Host" {
			r.Host = value
		}
	}
	response, err := http.DefaultClient.Do(r)
	require.NoError(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return reply{response, string(text)}
}

func decoded[T any](t *testing.T, r reply, status int) (value T) {
	t.Helper()
	require.Equal(t, status, r.StatusCode, r.body)
	require.NoError(t, json.Unmarshal([]byte(r.body), &value), r.body)
	return value
}

func fetch[T any](t *testing.T, n *apitest.Node, path string) T {
	t.Helper()
	return decoded[T](t, call(t, n, "GET "+path, ""), http.StatusOK)
}

func send(t *testing.T, n *apitest.Node, body string) wire.Message {
	t.Helper()
	return decoded[wire.Message](t, call(t, n, "POST /v1/messages", body), http.StatusCreated)
}

func (r reply) refused(t *testing.T, status int, words string) {
	t.Helper()
	assert.Contains(t, decoded[wire.Error](t, r, status).Message, words)
}
