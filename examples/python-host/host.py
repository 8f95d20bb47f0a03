#!/usr/bin/python3
"""Basic HotStuff on a Tawa sidecar. It decides one value after another, and prints each as a line of JSON.

Each height takes three steps. In each, the leader disseminates the value with the certificate of the step
before, and the hosts vote for it:

    PREPARE      vote, unless locked on another value by a certificate no older than the leader's
    PRE_COMMIT   keep the certificate, to show to the next leader
    COMMIT       lock on the certificate

The certificate of the last step decides the value, and travels with the next proposal. A leader stays until
a quorum wishes for the next view. The sidecar moves the payloads, holds the key, adds up the votes, and never
signs two of them in one round. All that is left here is to choose what to vote for.
"""

import argparse
import asyncio
import hashlib
import json
import logging
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import grpc
from google.protobuf.json_format import MessageToDict, ParseDict

# A larger project would generate these two modules in its build.
with tempfile.TemporaryDirectory() as stubs:
    proto = Path(__file__).resolve().parents[2] / "proto"
    flags = [f"--proto_path={proto}", f"--python_out={stubs}", f"--grpc_python_out={stubs}"]
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *flags, "tawa/v1/tawa.proto"], check=True)
    sys.path.insert(0, stubs)
    from tawa.v1 import tawa_pb2 as tawa, tawa_pb2_grpc as services

PREPARE, PRE_COMMIT, COMMIT = STEPS = range(3)
CATCH_UP_BATCH = 100


def sequence_of(height, step):
    return height * len(STEPS) + step


def digest_of(value):
    return hashlib.sha256(value.encode()).digest()


def view_of(proof):
    """A proof is a value with a certificate for it: {"value": ..., "certificate": ...}."""
    return ParseDict(proof["certificate"], tawa.Certificate()).round.view if proof else -1


class Memory:
    """What a host must not forget. A change is on disk before `save` returns, so before any vote on it."""

    def __init__(self, path):
        self.database = sqlite3.connect(path)
        self.database.execute("pragma journal_mode = wal")
        self.database.execute("pragma synchronous = full")
        self.database.execute("create table if not exists memory (key text primary key, json text)")
        self.view, self.height = self.load("view") or 0, self.load("height") or 0
        self.prepared, self.locked = self.load("prepared"), self.load("locked")

    def load(self, key):
        row = self.database.execute("select json from memory where key = ?", [key]).fetchone()
        return row and json.loads(row[0])

    def save(self, **changes):
        with self.database:
            rows = [(key, json.dumps(value)) for key, value in changes.items()]
            self.database.executemany("replace into memory values (?, ?)", rows)
        vars(self).update(changes)

    def decide(self, proof):
        self.database.execute("replace into memory values (?, ?)", [f"#{self.height}", json.dumps(proof)])
        self.save(height=self.height + 1, prepared=None, locked=None)

    def decision(self, height):
        return self.load(f"#{height}")


class Host:
    def __init__(self, overlay, epoch, member, memory, timeout):
        self.overlay, self.memory, self.member, self.timeout = overlay, memory, member, timeout
        self.epoch = epoch.epoch
        self.weights = [int(entry.weight) for entry in epoch.members]
        self.wishes = {member: memory.view}  # The highest view that each member has asked for.
        self.arrivals = {}  # The latest view in which each member has shown what it prepared.
        self.leading = None
        self.patience = timeout  # It doubles with each view, and shrinks slowly with each decision.
        self.progress_at = time.monotonic()

    # Voting

    async def on_delivery(self, delivery):
        memory, round = self.memory, delivery.round
        message = json.loads(delivery.payload)
        value, justify = message["value"], message["justify"]
        height, step = divmod(round.sequence, len(STEPS))
        if height == memory.height + 1:
            await self.learn(message["previous"])
        if height > memory.height:
            await self.announce(to=delivery.origin)
        if (round.epoch, round.view, height) != (self.epoch, memory.view, memory.height):
            return
        if justify and justify["value"] != value:
            return

        if step == PREPARE:
            if memory.locked and memory.locked["value"] != value:
                if view_of(justify) <= view_of(memory.locked) or not await self.proves(justify, PREPARE):
                    return
        elif view_of(justify) != round.view or not await self.proves(justify, step - 1):
            return
        elif step == PRE_COMMIT:
            memory.save(prepared=justify)
        else:
            memory.save(locked=justify)
        await self.overlay.Vote(tawa.VoteRequest(round=round, digest=digest_of(value)))

    async def proves(self, proof, step):
        """Whether a quorum voted for the proof's value in this step of the current height, in any view."""
        if not proof:
            return False
        certificate = ParseDict(proof["certificate"], tawa.Certificate())
        sequence = sequence_of(self.memory.height, step)
        expected = tawa.Round(epoch=self.epoch, view=certificate.round.view, sequence=sequence)
        if certificate.round != expected or certificate.digest != digest_of(proof["value"]):
            return False
        return (await self.overlay.Verify(tawa.VerifyRequest(certificate=certificate))).valid

    async def learn(self, proof):
        if await self.proves(proof, COMMIT):
            print(json.dumps({**proof, "height": self.memory.height}), flush=True)
            self.memory.decide(proof)
            self.patience, self.progress_at = max(self.timeout, self.patience * 0.95), time.monotonic()

    # Leading

    async def lead(self, view, height, justify):
        previous = self.memory.decision(height - 1)
        try:
            while True:
                value = justify["value"] if justify else f"value {height} from member {self.member}"
                for step in STEPS:
                    round = tawa.Round(epoch=self.epoch, view=view, sequence=sequence_of(height, step))
                    message = {"value": value, "justify": justify, "previous": previous}
                    justify = {"value": value, "certificate": await self.collect(round, message)}
                height, previous, justify = height + 1, justify, None
        except grpc.RpcError as error:  # The view will time out.
            logging.warning("stopped leading: %s", error.details())

    async def collect(self, round, message):
        payload = json.dumps(message).encode()
        await self.overlay.Disseminate(
            tawa.DisseminateRequest(
                epoch=round.epoch, view=round.view, sequence=round.sequence, payload=payload
            )
        )
        certificates = self.overlay.Aggregate(tawa.AggregateRequest(round=round))
        quorum = await certificates.read()
        certificates.cancel()  # The closing certificate would follow. A host that pays rewards waits for it.
        return MessageToDict(quorum.certificate)

    # Changing the leader, and catching up

    async def announce(self, to=None, decisions=None):
        """Tells one member, or all, where this host stands. With `decisions`, it is an answer."""
        memory = self.memory
        standing = {"view": memory.view, "height": memory.height, "prepared": memory.prepared}
        body = json.dumps({**standing, "wish": self.wishes[self.member], "decisions": decisions}).encode()
        members = range(len(self.weights)) if to is None else [to]
        await self.overlay.Send(tawa.SendRequest(epoch=self.epoch, members=members, body=body))

    async def on_message(self, message):
        memory, sender, theirs = self.memory, message.sender, json.loads(message.body)
        for proof in (theirs["decisions"] or [])[:CATCH_UP_BATCH]:
            await self.learn(proof)

        self.wishes[sender] = max(self.wishes.get(sender, 0), int(theirs["wish"]))
        if self.wished_view(thirds=1) > self.wishes[self.member]:
            self.wishes[self.member] = self.wished_view(thirds=1)
            await self.announce()
        if self.wished_view(thirds=2) > memory.view:
            await self.enter(self.wished_view(thirds=2))

        if view_of(theirs["prepared"]) > view_of(memory.prepared):
            if await self.proves(theirs["prepared"], PREPARE):
                memory.save(prepared=theirs["prepared"])
        if theirs["height"] <= memory.height:
            self.arrivals[sender] = theirs["view"]
        arrived = [member for member, view in self.arrivals.items() if view == memory.view]
        if self.leader() == self.member and not self.leading and self.exceeds(arrived, thirds=2):
            self.leading = asyncio.create_task(self.lead(memory.view, memory.height, memory.prepared))

        if theirs["height"] > memory.height:
            await self.announce(to=sender)
        elif theirs["decisions"] is None and (
            theirs["view"] < memory.view or theirs["height"] < memory.height
        ):
            lacking = range(theirs["height"], memory.height)[:CATCH_UP_BATCH]
            await self.announce(to=sender, decisions=[memory.decision(height) for height in lacking])

    async def enter(self, view):
        if view > self.memory.view:
            logging.info("entering view %d at height %d", view, self.memory.height)
            self.memory.save(view=view)
            self.patience *= 2
        if self.leading:
            self.leading.cancel()
        self.leading, self.progress_at = None, time.monotonic()
        self.wishes[self.member] = max(self.wishes[self.member], view)
        await self.overlay.EnterView(tawa.EnterViewRequest(epoch=self.epoch, view=view, leader=self.leader()))
        await self.announce()

    def leader(self):
        return self.memory.view % len(self.weights)

    def exceeds(self, members, thirds):
        return 3 * sum(self.weights[member] for member in members) > thirds * sum(self.weights)

    def wished_view(self, thirds):
        """The highest view that more than so many thirds of the weight have asked for."""
        for view in sorted(set(self.wishes.values()), reverse=True):
            if self.exceeds([member for member, wish in self.wishes.items() if wish >= view], thirds):
                return view
        return 0

    # The two loops

    async def keep_time(self):
        while True:
            await asyncio.sleep(self.timeout / 10)
            if time.monotonic() > self.progress_at + self.patience:
                self.progress_at = time.monotonic()
                self.wishes[self.member] = max(self.wishes[self.member], self.memory.view + 1)
                with suppress(grpc.RpcError):
                    await self.announce()

    async def listen(self):
        """Handles one event at a time, and resumes where it was if the sidecar restarts."""
        cursor = ""
        while True:
            with suppress(grpc.RpcError):
                await self.enter(self.memory.view)
            with suppress(grpc.RpcError):
                async for event in self.overlay.Subscribe(tawa.SubscribeRequest(cursor=cursor)):
                    await self.on_event(event)
                    cursor = event.cursor
            await asyncio.sleep(0.5)

    async def on_event(self, event):
        try:
            if event.HasField("delivery"):
                await self.on_delivery(event.delivery)
            elif event.HasField("message"):
                await self.on_message(event.message)
            elif event.HasField("view") and event.view.view > self.memory.view:
                await self.enter(event.view.view)  # The sidecar follows only views that a correct host is in.
            elif event.HasField("gap"):
                logging.warning(event.gap.description)
                await self.announce()
        except (sqlite3.Error, OSError):
            raise
        except grpc.aio.AioRpcError as error:  # A round can end before its vote.
            logging.warning("skipped an event: %s", error.details())
        except Exception as error:  # A faulty member can send any bytes.
            logging.warning("skipped an event: %r", error)


async def main(options):
    limits = [("grpc.max_receive_message_length", 8 << 20), ("grpc.max_reconnect_backoff_ms", 1000)]
    async with grpc.aio.insecure_channel(f"unix:{options.socket}", limits) as channel:
        node = services.NodeStub(channel)
        status = await node.GetStatus(tawa.GetStatusRequest(), wait_for_ready=True)
        epoch = await node.GetEpoch(tawa.GetEpochRequest())
        if status.mode != "overlay" or status.member < 0 or epoch.signing != "tawa":
            sys.exit(
                "This host needs a member's `tawa node --mode overlay`, in a committee with `signing: tawa`."
            )
        host = Host(
            services.OverlayStub(channel), epoch, status.member, Memory(options.memory), options.timeout
        )
        await asyncio.gather(host.listen(), host.keep_time())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("socket", help="the sidecar's Unix socket, such as HOME/api.sock")
    parser.add_argument("memory", help="this host's database file, which it creates")
    parser.add_argument("--timeout", type=float, default=2, help="seconds to wait for a decision (default 2)")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    with suppress(KeyboardInterrupt):
        asyncio.run(main(parser.parse_args()))
