package fields

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/frame/roamen"
)

// The names and values of the fields are checked against the vectors through "roam parse".
func TestLines(t *testing.T) {
	id := roamen.FileID{0xab, 0, 0, 1}
	for want, body := range map[string]roamen.Body{
		`66 > 23      text ""`:                                                       roamen.Text{},
		`66 > all     emergency_broadcast "GO"`:                                      roamen.Emergency{Text: "GO"},
		`66 > 23      voice_start codec=codec2 codec_mode=1300 session=9`:            roamen.VoiceStart{Codec: roamen.Codec2, Mode: roamen.Mode1300, Session: 9},
		`66 > 23      voice_data session=9 sequence=6 codec_mode=700c frame_count=3`: roamen.VoiceData{Session: 9, Sequence: 6, Frames: make([]byte, 12)},
		`66 > 23      file_chunk offer file_id=ab000001 size=5 name="a\nb"`:          roamen.FileOffer{ID: id, Size: 5, Name: "a\nb"},
		`66 > 23      file_chunk data file_id=ab000001 offset=2 bytes=3`:             roamen.FileData{ID: id, Offset: 2, Data: []byte("abc")},
	} {
		p, err := roamen.New(66, 23, 0, body)
		require.NoError(t, err)
		assert.Equal(t, want, string(AppendRoamENLine(nil, p, 66)))
	}
}
