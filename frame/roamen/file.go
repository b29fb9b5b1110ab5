package roamen

import (
	"encoding/binary"
	"fmt"
)

// FileID names a file in transfer: the first four bytes of its SHA-256.
type FileID [4]byte

// The first byte of a file chunk.
const (
	actionOffer = iota
	actionData
	actionWant
)

// Sizes of the fixed fields: those of every chunk, then each action's in all.
const (
	filePrefixSize = 1 + 4 + 4 // action, ID, and a size or an offset
	fileOfferSize  = filePrefixSize + 32
	fileWantSize   = filePrefixSize + 4
)

// MaxFileData is the most bytes of a file in a new [FileData].
const MaxFileData = maxSend - filePrefixSize

// FileOffer proposes a file, or asks how much of it has arrived.
type FileOffer struct {
	ID     FileID
	Size   uint32
	SHA256 [32]byte
	Name   string // a label chosen by the sender: never use it as a path
}

// FileData carries part of a file.
type FileData struct {
	ID     FileID
	Offset uint32
	Data   []byte // shares the memory of the packet's payload
}

// FileWant answers an offer with the first part of the file still missing.
type FileWant struct {
	ID     FileID
	Offset uint32
	Count  uint32 // 0 once the file is verified and stored
}

// Type returns [TypeFileChunk].
func (FileOffer) Type() Type { return TypeFileChunk }

// Type returns [TypeFileChunk].
func (FileData) Type() Type { return TypeFileChunk }

// Type returns [TypeFileChunk].
func (FileWant) Type() Type { return TypeFileChunk }

func checkFileChunk(b []byte) error {
	switch action := b[0]; {
	case action > actionWant:
		return fmt.Errorf("%w: file action %d is not 0 (offer), 1 (data) or 2 (want)", ErrPayload, action)
	case action == actionOffer && len(b) < fileOfferSize:
		return errShort("file offer", fileOfferSize, len(b))
	case action == actionWant && len(b) < fileWantSize:
		return errShort("file want", fileWantSize, len(b))
	}
	return nil
}

func readFileChunk(b []byte) Body {
	id, number, rest := FileID(b[1:]), binary.BigEndian.Uint32(b[5:]), b[filePrefixSize:]
	switch b[0] {
	case actionOffer:
		return FileOffer{ID: id, Size: number, SHA256: [32]byte(rest), Name: readText(b[fileOfferSize:])}
	case actionData:
		return FileData{ID: id, Offset: number, Data: rest}
	default:
		return FileWant{ID: id, Offset: number, Count: binary.BigEndian.Uint32(rest)}
	}
}

func filePrefix(action byte, id FileID, number uint32) []byte {
	return binary.BigEndian.AppendUint32(append([]byte{action}, id[:]...), number)
}

func (v FileOffer) payload() ([]byte, error) {
	b := append(filePrefix(actionOffer, v.ID, v.Size), v.SHA256[:]...)
	return append(b, v.Name...), checkText("file name", v.Name, maxSend-fileOfferSize)
}

func (v FileData) payload() ([]byte, error) {
	if len(v.Data) > MaxFileData {
		return nil, fmt.Errorf("%w: the chunk has %d bytes of the file, and the limit is %d", ErrTooLong, len(v.Data), MaxFileData)
	}
	return append(filePrefix(actionData, v.ID, v.Offset), v.Data...), nil
}

func (v FileWant) payload() ([]byte, error) {
	return binary.BigEndian.AppendUint32(filePrefix(actionWant, v.ID, v.Offset), v.Count), nil
}
