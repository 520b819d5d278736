package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"time"
)

// cores is a set of processors, as taskset writes it, and its size.
type cores struct {
	list  string
	count int
}

var firstCore, secondCore, bothCores = cores{"0", 1}, cores{"1", 1}, cores{"0,1", 2}

// command runs a program on the cores alone.
func (s *rig) command(on cores, program string, args ...string) *exec.Cmd {
	return on.command(s.ctx, program, args...)
}

func (on cores) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "taskset", append([]string{"-c", on.list, program}, args...)...)
	cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", on.count))
	return cmd
}

// canPin returns an errSkipped where processes cannot be held to two given cores.
func canPin() error {
	if exec.Command("taskset", "-c", secondCore.list, "true").Run() != nil {
		return fmt.Errorf("%w: this needs taskset, and processors 0 and 1", errSkipped)
	}
	return nil
}

// pin holds this process to the cores.
func pin(on cores) error {
	runtime.GOMAXPROCS(on.count)
	if out, err := exec.Command("taskset", "-a", "-p", "-c", on.list, strconv.Itoa(os.Getpid())).CombinedOutput(); err != nil {
		return fmt.Errorf("taskset: %w: %s", err, out)
	}
	return nil
}

func (s *rig) path(name string) string { return filepath.Join(s.work, name) }

// usage is what a finished command took.
type usage struct{ seconds, processor, mebibytes float64 }

func (u usage) then(next usage) usage {
	return usage{u.seconds + next.seconds, u.processor + next.processor, max(u.mebibytes, next.mebibytes)}
}

// gpstream runs that command to its end, and drops its output.
func (s *rig) gpstream(on cores, args ...string) (usage, error) {
	if err := canPin(); err != nil {
		return usage{}, err
	}
	var stderr bytes.Buffer
	cmd := s.command(on, s.path("gpstream"), args...)
	cmd.Stderr = &stderr
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return usage{}, err
	}
	// The peak that wait reports includes this process's own, from before the exec.
	ended, u := make(chan error, 1), usage{}
	go func() { ended <- cmd.Wait() }()
	for ticks := time.Tick(20 * time.Millisecond); ; {
		select {
		case <-ticks:
			u.mebibytes = max(u.mebibytes, peakMemory(cmd))
		case err := <-ended:
			if u.seconds = time.Since(began).Seconds(); err != nil {
				return u, fmt.Errorf("gpstream %v: %w: %s", args, err, &stderr)
			}
			u.processor = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
			return u, nil
		}
	}
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory is the most MiB that a running process has had resident, or 0 if it has ended.
func peakMemory(cmd *exec.Cmd) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	found := highWaterMark.FindSubmatch(status)
	if found == nil {
		return 0
	}
	kibibytes, _ := strconv.ParseFloat(string(found[1]), 64)
	return kibibytes / 1024
}
