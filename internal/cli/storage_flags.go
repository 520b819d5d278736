package cli

import (
	"errors"
	"time"

	"github.com/gpstream/gpstream/internal/cluster/registry"
)

// StorageFlags size the streams. They are pointers because a flag that is not
// given must leave an existing stream as it is.
type StorageFlags struct {
	StreamReplicas *int           `group:"Storage" placeholder:"N" help:"Copies of each stream and bucket in a JetStream cluster (default: 1)."`
	QueueLength    *int64         `group:"Storage" placeholder:"N" help:"Waiting queries of one name beyond which new ones are refused (default: 1000000)."`
	QueueSize      *Bytes         `group:"Storage" placeholder:"SIZE" help:"The same, in bytes and for all names (default: 1GiB)."`
	Retention      *time.Duration `group:"Storage" placeholder:"TIME" help:"How long results are kept (default: 24h)."`
	ResultsSize    *Bytes         `group:"Storage" placeholder:"SIZE" help:"Size beyond which the oldest results go sooner (default: 1GiB)."`
	LogSize        *Bytes         `group:"Storage" placeholder:"SIZE" help:"Room for learnt rows that no version has yet, and as much for rows that wait (default: 256MiB)."`
	ModelsSize     *Bytes         `group:"Storage" placeholder:"SIZE" help:"Room for all versions of all models (default: no limit, unless the account requires one)."`
}

// Storage returns what the flags say.
func (f StorageFlags) Storage() (registry.Storage, error) {
	const smallest = 2 << 20 // must hold one message of any size
	switch {
	case f.StreamReplicas != nil && (*f.StreamReplicas < 1 || *f.StreamReplicas > 5):
		return registry.Storage{}, errors.New("--stream-replicas must be from 1 to 5; 3 survives the loss of one server")
	case f.QueueLength != nil && *f.QueueLength < 1:
		return registry.Storage{}, errors.New("--queue-length must be at least 1")
	case f.QueueSize != nil && *f.QueueSize < smallest, f.ResultsSize != nil && *f.ResultsSize < smallest:
		return registry.Storage{}, errors.New("--queue-size and --results-size must be at least 2MiB")
	case f.LogSize != nil && *f.LogSize < 4*smallest: // it keeps its last entry, and must have room beside that
		return registry.Storage{}, errors.New("--log-size must be at least 8MiB")
	case f.ModelsSize != nil && *f.ModelsSize < smallest:
		return registry.Storage{}, errors.New("--models-size must be at least 2MiB")
	case f.Retention != nil && *f.Retention < time.Second:
		return registry.Storage{}, errors.New("--retention must be at least 1s")
	}
	return registry.Storage{
		Replicas:    orZero(f.StreamReplicas),
		QueueLength: orZero(f.QueueLength),
		QueueBytes:  int64(orZero(f.QueueSize)),
		Retention:   orZero(f.Retention),
		ResultBytes: int64(orZero(f.ResultsSize)),
		ModelBytes:  int64(orZero(f.ModelsSize)),
		LogBytes:    int64(orZero(f.LogSize)),
	}, nil
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
