package main

import (
	"context"
	"encoding/json"
	"log"
	"net"
	"time"

	"google.golang.org/grpc"
	tawa "tawa/v1"
)

// The sidecar's calls. One that fails is only logged, since the host repeats itself after each timeout.
type Sidecar struct {
	overlay           tawa.OverlayClient
	epoch, self, size uint64
}

func connect(socket string) *Sidecar {
	dial := func(ctx context.Context, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	}
	connection, err := grpc.Dial("localhost", grpc.WithInsecure(), grpc.WithContextDialer(dial),
		grpc.WithBackoffMaxDelay(time.Second),
		grpc.WithDefaultCallOptions(grpc.WaitForReady(true), grpc.MaxCallRecvMsgSize(8<<20)))
	must(err)
	node := tawa.NewNodeClient(connection)
	status, err := node.GetStatus(context.Background(), &tawa.GetStatusRequest{})
	must(err)
	epoch, err := node.GetEpoch(context.Background(), &tawa.GetEpochRequest{})
	must(err)
	return &Sidecar{tawa.NewOverlayClient(connection), epoch.Epoch, uint64(status.GetMember()), uint64(len(epoch.Members))}
}

func call[Request, Response any](
	method func(context.Context, Request, ...grpc.CallOption) (Response, error), request Request,
) Response {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	response, err := method(ctx, request)
	if err != nil {
		log.Printf("%T: %v", request, err)
	}
	return response
}

// The stream of events, resumed whenever it breaks.
func (sidecar *Sidecar) subscribe() <-chan *tawa.Event {
	events := make(chan *tawa.Event)
	go func() {
		for cursor := ""; ; time.Sleep(100 * time.Millisecond) {
			stream, err := sidecar.overlay.Subscribe(context.Background(), &tawa.SubscribeRequest{Cursor: cursor, Outcomes: true})
			for err == nil {
				var event *tawa.Event
				if event, err = stream.Recv(); err == nil {
					cursor = event.Cursor
					events <- event
				}
			}
		}
	}()
	return events
}

func (sidecar *Sidecar) enterView(view, leader uint64) {
	choice := &tawa.EnterViewRequest_Leader{Leader: uint32(leader)}
	call(sidecar.overlay.EnterView, &tawa.EnterViewRequest{Epoch: sidecar.epoch, View: view, Choice: choice})
}

func (sidecar *Sidecar) disseminate(view uint64, payload any) {
	call(sidecar.overlay.Disseminate, &tawa.DisseminateRequest{Epoch: sidecar.epoch, View: view, Payload: encode(payload)})
}

// With `Share`, the round's certificate or its split comes back to every host as an event.
func (sidecar *Sidecar) vote(view uint64, phase uint32, digest []byte, collector *tawa.Collection_Collector) {
	collection := &tawa.Collection{Share: true}
	if collector != nil {
		collection.Choice = collector
	}
	call(sidecar.overlay.Vote, &tawa.VoteRequest{
		Round:      &tawa.Round{Epoch: sidecar.epoch, View: view, Phase: phase},
		Digest:     digest,
		Collection: collection,
	})
}

func named(collector uint64) *tawa.Collection_Collector {
	return &tawa.Collection_Collector{Collector: uint32(collector)}
}

func (sidecar *Sidecar) verify(certificate *tawa.Certificate) bool {
	return certificate.GetRound() != nil && certificate.Round.Epoch == sidecar.epoch &&
		call(sidecar.overlay.Verify, &tawa.VerifyRequest{Certificate: certificate}).GetValid()
}

func (sidecar *Sidecar) send(member uint64, body any) {
	if member != sidecar.self {
		call(sidecar.overlay.Send, &tawa.SendRequest{Epoch: sidecar.epoch, Members: []uint32{uint32(member)}, Body: encode(body)})
	}
}

func encode(value any) []byte {
	text, err := json.Marshal(value)
	must(err)
	return text
}
