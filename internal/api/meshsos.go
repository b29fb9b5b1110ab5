package api

import (
	"net/http"

	"github.com/roamsdr/roam/internal/api/wire"
)

const maxSOSPage = 500

// sosQuery behaves as MeshSOS's own server, for its dashboards: a bad value gets
// status 422, and an unknown parameter is ignored.
func sosQuery(r *http.Request) *query {
	q := queryOf(r)
	q.fault = outOfRange
	return q
}

func (s *Server) sosMessages(w http.ResponseWriter, r *http.Request) error {
	q := sosQuery(r)
	limit := q.number("limit", 50, maxSOSPage)
	if q.err != nil {
		return q.err
	}
	messages, err := s.store.SOSMessages(r.Context(), int(limit))
	if err != nil {
		return err
	}
	return answer(w, http.StatusOK, messages)
}

func (s *Server) sosUrgent(w http.ResponseWriter, r *http.Request) error {
	q := sosQuery(r)
	urgency, limit := q.number("min_urgency", 2, 3), q.number("limit", 100, maxSOSPage)
	if q.err != nil {
		return q.err
	}
	messages, err := s.store.SOSUrgent(r.Context(), int(urgency), int(limit))
	if err != nil {
		return err
	}
	return answer(w, http.StatusOK, messages)
}

func (s *Server) sosNodes(w http.ResponseWriter, r *http.Request) error {
	nodes, err := s.store.SOSNodes(r.Context())
	if err != nil {
		return err
	}
	return answer(w, http.StatusOK, nodes)
}

func (s *Server) sosHealth(w http.ResponseWriter, r *http.Request) error {
	total, latest, err := s.store.SOSTotals(r.Context())
	h := wire.SOSHealth{Status: "ok", DBOK: err == nil && s.store.Stats().Trouble == nil, Total: total, Last: latest}
	if !h.DBOK {
		h.Status = "degraded"
	}
	return answer(w, http.StatusOK, h)
}
