package schema

import (
	"errors"
	"testing"
)

func TestParseTime(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2024-03-13T00:00:00Z": {
			"2024-03-13", "2024/3/13", "2024.03.13", "20240313", "13/03/2024", "3/13/24", "13.3.2024", "13-Mar-24", "13MAR2024",
			"March 13th, 2024", "Wednesday, 13 March 2024", "2024年3月13日", "2024-03-12 24:00", "13 Mar 2024 12:00 AM",
		},
		"2024-03-01T00:00:00Z": {"2024-03", "03/2024", "March 2024"},
		"2024-03-13T14:30:00Z": {
			"2024-03-13T14:30:00Z", "2024-03-13 16:00:00+01:30", "2024-03-13 09:30 -0500", "20240313T143000Z", "3/13/2024 2:30 pm",
			"Wed, 13 Mar 2024 14:30:00 GMT", "Wed Mar 13 14:30:00 2024", "2024-03-13 15:30:00 +0100 CET", "2024-03-13 07:30 PDT",
			"13 03 2024 14:30", "2024 03 13 14:30:00", "20240313:1430", "20240313T1430Z", "13MAR2024:14:30:00", "13MAR24:14:30:00",
			"13/Mar/2024:07:30:00 -0700", "Mar 13 14:30:00 +00:00 2024",
		},
		"1969-05-05T00:00:00.25Z": {"05/05/69 00:00:00,250"},
		"24:00:00":                {"24:00"},
		"12:05:00":                {"12:05", "12:05:00 PM"},
	} {
		for _, text := range append(spellings, want) {
			if got, err := ParseTime(text, ""); err != nil || got.String() != want {
				t.Errorf("%q: got %v, %v; want %s", text, got, err, want)
			}
		}
	}
}

func TestParseTimeRefuses(t *testing.T) {
	for want, spellings := range map[error][]string{
		ErrAmbiguousDate: {"01/02/2024", "1.2.24", "24-03-13"},
		ErrNotTime: {
			"", "May", "Monday", "2024", "2024.03", "2024,03", "1.2.3", "1,234.56", "2023-02-29", "13/13/2024", "25:00", "12:60",
			"1:2", "13:00 PM", "10.0.0.1", "2024-03-13 10:00 CST", "2024-03-13 soon", "555-12-1234",
			"3/-9/1848", "13 03 2024", "13,3,2024,14:30", "20240313.1430", "20240313 1430", "20240313:1490", "24:01",
		},
	} {
		for _, text := range spellings {
			if got, err := ParseTime(text, ""); !errors.Is(err, want) {
				t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
			}
		}
	}
}
