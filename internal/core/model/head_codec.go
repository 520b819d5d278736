package model

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// Format is the format that this build writes, and the latest that it reads.
const Format = 3

// MaxHeadBytes bounds an encoded head. That of 100 million rows of 8 inputs
// takes about 40 MB.
const MaxHeadBytes = 1 << 30

// ErrTooNew marks a model that a later release wrote, and that this one would misread.
var ErrTooNew = errors.New("upgrade gpstream")

// ErrDamaged marks a model that is cut short, altered or inconsistent.
var ErrDamaged = errors.New("the model is damaged")

func laterFormat(format int) error {
	return fmt.Errorf("the model is in format %d, and this build reads up to format %d; %w", format, Format, ErrTooNew)
}

func damaged(cause error) error {
	return fmt.Errorf("%w (%w); copy or train it again", ErrDamaged, cause)
}

// encode returns the head of a newly trained model, and sets its format and version.
func (h *Head) encode() ([]byte, error) {
	if err := h.validate(); err != nil {
		return nil, err
	}
	b, err := json.Marshal(toFormat3(h))
	if err != nil {
		return nil, err
	}
	if len(b) > MaxHeadBytes {
		return nil, fmt.Errorf("its description passes %d bytes; use larger cells or fewer inputs", MaxHeadBytes)
	}
	h.Format, h.Version = Format, versionOf(b)
	return b, nil
}

// DecodeHead reads and checks a head, and sets its format and version.
func DecodeHead(b []byte) (*Head, error) {
	if len(b) > MaxHeadBytes {
		return nil, damaged(errors.New("its description is too large"))
	}
	var declared struct {
		Format int `json:"format"`
	}
	if err := json.Unmarshal(b, &declared); err != nil {
		return nil, damaged(err)
	}
	var h *Head
	var err error
	switch {
	case declared.Format > Format:
		return nil, laterFormat(declared.Format)
	case declared.Format == 1:
		h, err = decodeStrictly(b, fromFormat1)
	case declared.Format == 2:
		h, err = decodeStrictly(b, fromFormat2)
	case declared.Format == 3:
		h, err = decodeStrictly(b, fromFormat3)
	default:
		err = damaged(errors.New("it names no format"))
	}
	if err != nil {
		return nil, err
	}
	if err := h.validate(); err != nil {
		return nil, damaged(err)
	}
	h.Format, h.Version = declared.Format, versionOf(b)
	return h, nil
}

// decodeStrictly refuses a field that the format lacks, since it might change the answers.
func decodeStrictly[Stored any](b []byte, convert func(*Stored) (*Head, error)) (*Head, error) {
	decoder := json.NewDecoder(bytes.NewReader(b))
	decoder.DisallowUnknownFields()
	var stored Stored
	err := decoder.Decode(&stored)
	if err == nil {
		return convert(&stored)
	}
	if field, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown { // the error has no type
		return nil, fmt.Errorf("the model has the field %.60s, which this build does not know; %w", field, ErrTooNew)
	}
	return nil, damaged(err)
}

func versionOf(head []byte) string { return digest(head)[:16] }
