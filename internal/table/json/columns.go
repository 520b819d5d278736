package json

import (
	"errors"
	"fmt"
	"io"

	"github.com/gpstream/gpstream/internal/table/source"
)

// maxHeldBytes bounds the values that wait for their row, when columns list their
// rows in different orders.
const maxHeldBytes = 32 << 20

var errOutOfOrder = fmt.Errorf("the columns list their rows in different orders, past the limit of %d MiB; write one object per row", maxHeldBytes>>20)

// columnSet reads every column in step, each with a cursor of its own. Values are
// joined by their keys, which in arrays are all alike.
type columnSet struct {
	keys      []string
	columns   []column
	heldBytes int
}

type column struct {
	*cursor
	held  map[string]source.Cell // values that were passed in the search for another
	order []string               // their keys as they came, with some that have gone since
}

func (d *document) openColumns(table layout) (*columnSet, error) {
	if len(table.columns) > source.MaxColumns || len(table.keys) < table.length {
		return nil, d.Errorf("%w", source.ErrTooManyColumns)
	}
	set, first := &columnSet{}, table.columns[0]
	for _, c := range table.columns {
		if c.kind == '[' && c.length != first.length {
			return nil, d.Errorf("%.40q has %s, but %.40q has %d; write null for each missing one, or remove the list that is no column",
				first.key, source.Count(first.length, "value"), c.key, c.length)
		}
		set.keys, set.columns = append(set.keys, c.key), append(set.columns, column{cursor: d.enter(c)})
	}
	return set, nil
}

func (s *columnSet) names() []string { return s.keys }

// next takes the row that the first column with any left has next.
func (s *columnSet) next(cells []source.Cell) (label string, _ []source.Cell, err error) {
	labelled, size := false, 0
	for j := range s.columns {
		var m member
		if labelled {
			m.value, err = s.find(&s.columns[j], label)
		} else {
			m, err = s.first(&s.columns[j])
			label, labelled = m.key, err == nil
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return "", nil, err
		}
		cells, size = append(cells, m.value), size+len(m.value.Text)
		if size > source.MaxRowBytes {
			return "", nil, source.ErrRowTooLong
		}
	}
	if !labelled {
		return "", nil, io.EOF
	}
	return label, cells, nil
}

func (s *columnSet) first(c *column) (member, error) {
	for len(c.order) > 0 {
		key := c.order[0]
		c.order = c.order[1:]
		if value, ok := c.held[key]; ok {
			delete(c.held, key)
			return member{key, value}, nil
		}
	}
	return c.nextMember()
}

func (s *columnSet) find(c *column, key string) (source.Cell, error) {
	const entryBytes = 96
	if value, ok := c.held[key]; ok {
		delete(c.held, key)
		return value, nil
	}
	for {
		m, err := c.nextMember()
		if err != nil || m.key == key {
			return m.value, err
		}
		if _, twice := c.held[m.key]; twice {
			return source.Cell{}, fmt.Errorf("the label %.40q comes twice; give each row its own", m.key)
		}
		s.heldBytes += entryBytes + len(m.key) + len(m.value.Text)
		if s.heldBytes > maxHeldBytes {
			return source.Cell{}, errOutOfOrder
		}
		if c.held == nil {
			c.held = map[string]source.Cell{}
		}
		c.held[m.key], c.order = m.value, append(c.order, m.key)
	}
}
