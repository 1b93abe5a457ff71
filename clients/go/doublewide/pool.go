package doublewide

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	// The kernel gives each connection to a worker at random. With eight for each, a worker is
	// left out once in 3,000 times.
	linksPerWorker = 8
	mostLinks      = 128

	inspectionPeriod  = 500 * time.Millisecond
	firstProbeTimeout = 5 * time.Second
	probeTimeout      = time.Second
)

// A pool holds links, and has one cure for every ill: its keeper replaces a link by a fresh one
// that has answered a health check.
//
// A fresh link looks the name up again and has no backoff to sit out, so replacing broken links
// ends an outage and follows a change of address. Replacing old ones finds added servers and
// restarted workers. Calls never wait for any of this.
type pool struct {
	links      atomic.Pointer[[]*link]
	turn       atomic.Uint64
	lastServed atomic.Pointer[link]
	life       context.Context
	close      func() error

	// Only the keeper uses these.
	open    func() (*grpc.ClientConn, error)
	wanted  int
	retired []*link
}

func newPool(ctx context.Context, open func() (*grpc.ClientConn, error), size int) (*pool, error) {
	conn, err := open()
	if err != nil {
		return nil, fmt.Errorf("doublewide: %w", err)
	}
	p := &pool{open: open, wanted: size}
	first := newLink(conn)
	p.links.Store(&[]*link{first})
	if p.probe(ctx, first, firstProbeTimeout) {
		p.renew(ctx)
	} else {
		first.expire()
	}

	life, end := context.WithCancel(context.Background())
	closed := make(chan error)
	p.life = life
	p.close = sync.OnceValue(func() error {
		end()
		return <-closed
	})
	go func() { closed <- p.keep() }()
	return p, nil
}

// borrow takes the next link in turn that is ready. If none is, any will tell its caller why.
func (p *pool) borrow() *link {
	links := *p.links.Load()
	turn := p.turn.Add(1)
	var chosen *link
	for skipped := range uint64(len(links)) {
		if chosen = links[(turn+skipped)%uint64(len(links))]; chosen.ready() {
			break
		}
	}
	chosen.users.Add(1)
	return chosen
}

// borrowForRetry takes the link that served last. The next in turn may lead to the same busy or
// dying worker, whose connections close one by one.
func (p *pool) borrowForRetry() *link {
	chosen := p.lastServed.Load()
	if chosen == nil || !chosen.ready() {
		return p.borrow()
	}
	chosen.users.Add(1)
	return chosen
}

// note records how a call ended.
func (p *pool) note(l *link, err error) {
	l.note(err)
	if err == nil {
		p.lastServed.Store(l)
	} else {
		p.lastServed.CompareAndSwap(l, nil)
	}
}

// keep tends the links for as long as the pool lives, and then closes them.
func (p *pool) keep() (err error) {
	ticks := time.NewTicker(inspectionPeriod)
	defer ticks.Stop()
	for {
		select {
		case <-ticks.C:
			p.closeUnusedRetired()
			p.inspect()
			p.renew(p.life)
		case <-p.life.Done():
			for _, link := range slices.Concat(p.retired, *p.links.Load()) {
				err = errors.Join(err, link.conn.Close())
			}
			return err
		}
	}
}

// inspect expires the links that are broken. A host that vanishes leaves its connections looking
// ready, and its calls time out just as under overload, when reconnecting would only add work. One
// health check tells the two apart.
func (p *pool) inspect() {
	links := *p.links.Load()
	var suspect *link
	for _, link := range links {
		if !link.ready() {
			link.expire()
		}
		if link.wasSilent() && !link.hasExpired() {
			suspect = link
		}
	}
	if suspect != nil && !p.probe(p.life, suspect, inspectionPeriod) {
		for _, link := range links {
			link.expire()
		}
	}
}

// renew replaces the expired links and adds the missing ones. It stops at the first failure, so
// that an absent server is tried once a round.
func (p *pool) renew(ctx context.Context) {
	for i := 0; i < p.wanted; i++ {
		links := *p.links.Load()
		if i < len(links) && !links[i].hasExpired() {
			continue
		}
		conn, err := p.open()
		if err != nil {
			return
		}
		fresh := newLink(conn)
		if !p.probe(ctx, fresh, probeTimeout) {
			_ = conn.Close()
			return
		}
		if links = slices.Clone(links); i < len(links) {
			p.retired = append(p.retired, links[i])
			links[i] = fresh
		} else {
			links = append(links, fresh)
		}
		p.links.Store(&links)
	}
}

// probe tells whether a link reaches a server, and learns how many links that server needs.
func (p *pool) probe(ctx context.Context, l *link, timeout time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	workers, err := l.checkHealth(ctx)
	if workers > 1 {
		p.wanted = max(p.wanted, min(workers, mostLinks/linksPerWorker)*linksPerWorker)
	}
	// Any other error is an answer, perhaps from a proxy that passes no health checks.
	return !isTransient(err) && status.Code(err) != codes.DeadlineExceeded
}

func (p *pool) closeUnusedRetired() {
	p.retired = slices.DeleteFunc(p.retired, func(l *link) bool {
		unused := l.users.Load() == 0
		if unused {
			_ = l.conn.Close()
		}
		return unused
	})
}
