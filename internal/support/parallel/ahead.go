package parallel

import "iter"

// Ahead makes a sequence's next item on another goroutine, while the caller works on the last.
// If the caller stops early, that goroutine ends after the item that it is making.
func Ahead[T any](items iter.Seq2[T, error]) iter.Seq2[T, error] {
	type made struct {
		item T
		err  error
	}
	return func(yield func(T, error) bool) {
		next, stopped := make(chan made), make(chan struct{})
		defer close(stopped)
		go func() {
			defer close(next)
			for item, err := range items {
				select {
				case next <- made{item, err}:
				case <-stopped:
					return
				}
			}
		}()
		for m := range next {
			if !yield(m.item, m.err) {
				return
			}
		}
	}
}
