# The mutants that no test kills, and why each cannot harm safety. run.js prints the name of a new survivor:
# `function: code → replacement`, with a number from the second such mutant in a function on.
#
# equivalent: nothing that a member does changes.
# liveness: progress may be later, or stop.
# speed: only the work, memory or disk that it takes changes.

src/committee/committee.ts:
  - kind: speed
    why: >-
      Weights are then added as bigints, which gives the same sum more slowly.
    mutants:
      - 'constructor: this.totalWeight < Number.MAX_SAFE_INTEGER → false'
      - 'constructor: { this.smallWeights = new Float64Ar…mber) => Number(member.weight))); } → {}'
      - 'constructor: this.smallWeights = new Float64Arra…(member) => Number(member.weight))) → undefined'
      - 'weightOf: this.smallWeights → false'
      - "weightOf: { let weight = 0; for (const member… member'); return BigInt(weight); } → {}"
  - kind: equivalent
    why: >-
      A total of exactly the greatest safe integer still adds up exactly as numbers.
    mutants:
      - 'constructor: this.totalWeight < Number.MAX_SAFE_INTEGER → this.totalWeight <= Number.MAX_SAFE_INTEGER'

src/committee/signer-set.ts:
  - kind: speed
    why: >-
      More gaps than members always end past the last member, which is refused a few lines on.
    mutants:
      - 'decode: gaps.length > committeeSize → false'
  - kind: equivalent
    why: >-
      The bit after the bitmap reads as unset.
    mutants:
      - 'decode: member < bitmap.length * 8 → member <= bitmap.length * 8'
  - kind: equivalent
    why: >-
      Equality has returned on the line before.
    mutants:
      - 'multiplicityOf: found < member → found <= member'
  - kind: equivalent
    why: >-
      The bitmap of a sparse set has no bytes, so writes to it do nothing.
    mutants:
      - 'encode: dense → true'
  - kind: equivalent
    why: >-
      The lead changes its sign throughout, and is only compared with zero.
    mutants:
      - 'majority: lead += value === candidate ? 1 : -1 → lead -= value === candidate ? 1 : -1'
      - 'majority: value === candidate → value !== candidate'

src/crypto/vote-pool.ts:
  - kind: speed
    why: >-
      A sum that adds no signer is made and checked once more.
    mutants:
      - 'sumUntilValid: this.isOwn(share) → true'
  - kind: equivalent
    why: >-
      The next turn of the loop waits for the same check.
    mutants:
      - 'quorum: await this.settle() → void this.settle()'
  - kind: equivalent
    why: >-
      A list of one term has a first.
    mutants:
      - 'sum: only?.times → only.times'

src/hotstuff/chain/batches.ts:
  - kind: equivalent
    why: >-
      The keys of a map are never equal.
    mutants:
      - 'entries: left < right → left <= right'
  - kind: speed
    why: >-
      An empty block then gets an equal copy of the sequences.
    mutants:
      - 'after: batches.length === 0 → false'

src/hotstuff/epochs/approvals.ts:
  - kind: liveness
    why: >-
      A member may approve any number of configurations, and the log picks one. One that is not on disk is
      only not repeated after a crash.
    mutants:
      - 'approve: await ledger.write([{ key: APPROVAL_KEY, value: next.config }]) → void ledger.write([{ key: APPROVAL_KEY, value: next.config }])'
  - kind: liveness
    why: >-
      The approval is signed and sent all the same, a moment after the call has returned.
    mutants:
      - 'approve: await this.resume(next.config) → void this.resume(next.config)'
  - kind: speed
    why: >-
      Such approvals then take up their sender's one slot. No configuration hashes to a digest of another
      length, and a malformed signature fails in the checked sum.
    mutants:
      - 'received: this.change || digest.length !== HA…ignature.length !== SIGNATURE_BYTES → false'
      - 'received: this.change || digest.length !== HA…ignature.length !== SIGNATURE_BYTES → (this.change || digest.length !== H…ignature.length !== SIGNATURE_BYTES'
      - 'received: this.change || digest.length !== HASH_BYTES → false'
      - 'received: this.change || digest.length !== HASH_BYTES → this.change && digest.length !== HASH_BYTES'
      - 'received: digest.length !== HASH_BYTES → false'
      - 'received: signature.length !== SIGNATURE_BYTES → false'
  - kind: speed
    why: >-
      A second change is then checked, and `adopt` keeps the first.
    mutants:
      - 'received: this.change → false'
      - 'receivedChange: this.change → false'
  - kind: speed
    why: >-
      These ration hashing and checks. Whatever passes them still needs the checked signature of a quorum.
    mutants:
      - 'received: !peers.committee.isBlocking(backers…eck(peers.committee.peerOf(member)) → false'
      - 'received: !peers.committee.isBlocking(backers…eck(peers.committee.peerOf(member)) → !peers.committee.isBlocking(backers…eck(peers.committee.peerOf(member))'
      - 'received: !peers.committee.isBlocking(backers) → false'
      - 'received: !peers.mayCheck(peers.committee.peerOf(member)) → false'
      - 'receivedChange: this.change || !peers.mayCheck(from) → false'
      - 'receivedChange: this.change || !peers.mayCheck(from) → this.change && !peers.mayCheck(from)'
      - 'receivedChange: !peers.mayCheck(from) → false'
  - kind: speed
    why: >-
      Several sums are then checked at once, and `adopt` keeps the first.
    mutants:
      - 'received: this.summing → false'
      - 'received: this.summing = true → undefined'
      - 'received: true → false'
  - kind: speed
    why: >-
      The pool then gets the shares, and itself gives nothing without a quorum.
    mutants:
      - 'received: !peers.committee.isQuorum(backers) → false'
  - kind: speed
    why: >-
      An invalid approval then stays, and is found and left out again in each later sum.
    mutants:
      - 'received: this.approvals.delete(backer) → undefined'
      - 'received: !tally.has(backer) → false'
  - kind: speed
    why: >-
      `adopt` then keeps no change, and sends the proposer empty messages.
    mutants:
      - 'received: change → true'

src/hotstuff/replica.ts:
  - kind: liveness
    why: >-
      The member then expects no pace of a leader.
    mutants:
      - 'deliver: this.pacemaker.expectation.arrived(block) → undefined'
  - kind: speed
    why: >-
      A plan is then worked out for a header that demotes everyone. No valid header does, so the block is
      refused later.
    mutants:
      - 'deliver: demoted.length < peers.committee.size → true'
      - 'deliver: demoted.length < peers.committee.size → demoted.length <= peers.committee.size'
  - kind: liveness
    why: >-
      The member then learns of the later view from the next status, not by asking the block's proposer.
    mutants:
      - 'deliver: block.view > this.views.view + 1 → false'
      - 'deliver: this.gossip.ask(peers.committee.peerOf(origin)) → undefined'
  - kind: speed
    why: >-
      The member then asks for a status that it has no need of, within its ration.
    mutants:
      - 'deliver: block.view > this.views.view + 1 → true'
      - 'deliver: block.view > this.views.view + 1 → block.view >= this.views.view + 1'
      - 'deliver: block.view > this.views.view + 1 → block.view <= this.views.view + 1'
      - 'deliver: this.views.view + 1 → this.views.view - 1'

src/hotstuff/safety/block-tree.ts:
  - kind: equivalent
    why: >-
      Three links of the greatest depth end within the recent headers, so each head is found.
    mutants:
      - 'trail: head → true'
  - kind: speed
    why: >-
      A certificate for the block that the parent certified is then decoded and taken again. It commits
      nothing new.
    mutants:
      - 'insert: !isSameBlock(certifiedBy(justify), this.justifiedBy(parent)) → true'
  - kind: speed
    why: >-
      The highest certificate is then tried after every insertion. It commits nothing until its own block is
      there, and nothing twice.
    mutants:
      - 'insert: this.certificate && isSameBlock(this.certified, node) → this.certificate || isSameBlock(this.certified, node)'
      - 'insert: isSameBlock(this.certified, node) → true'
  - kind: equivalent
    why: >-
      Without a certificate the certified block is the genesis, which is never inserted.
    mutants:
      - 'insert: this.certificate → true'
  - kind: equivalent
    why: >-
      A trail of one entry commits nothing, like an empty one.
    mutants:
      - 'commitBy: [] → ["Stryker was here"]'
  - kind: speed
    why: >-
      A proof is then put together for an empty run, and never used.
    mutants:
      - 'commitBy: !node || run.length === 0 → false'
      - 'commitBy: !node || run.length === 0 → !node && run.length === 0'
      - 'commitBy: run.length === 0 → false'
  - kind: equivalent
    why: >-
      Without a node the run is empty.
    mutants:
      - 'commitBy: !node → false'
  - kind: equivalent
    why: >-
      The loop adds the root when it comes to it, which is before any of its children.
    mutants:
      - 'advance: [root] → []'
  - kind: speed
    why: >-
      The search then finds the tip that was there already.
    mutants:
      - 'advance: !alive.has(this.tip) → true'

src/hotstuff/safety/header.ts:
  - kind: equivalent
    why: >-
      A block without `justify` has a parent without one. The trail from that parent ends at the genesis,
      which the anchor is never below.
    mutants:
      - 'deriveHeader: justified → true'

src/hotstuff/safety/recovery.ts:
  - kind: equivalent
    why: >-
      A member that was never lost has no safe view, and one that has recovered is still marked as recovering.
    mutants:
      - 'recoverIfSafe: voter.lost → true'
  - kind: liveness
    why: >-
      The member then asks again at once, not at the next tick. Its safe view is set no sooner.
    mutants:
      - 'answered: false → true'

src/hotstuff/safety/rules.ts:
  - kind: equivalent
    why: >-
      Both blocks are certified, and two certified blocks of one rank are the same block.
    mutants:
      - 'lockAfter: compareRank(linked, lock) > 0 → compareRank(linked, lock) >= 0'

src/hotstuff/safety/signatures.ts:
  - kind: equivalent
    why: >-
      A run of one entry is not checked as a run, like an empty one.
    mutants:
      - 'hold: [] → ["Stryker was here"]'
  - kind: speed
    why: >-
      This changes which blocks share a check. A block passes only if a run that holds it does, or it does
      alone.
    mutants:
      - 'hold: run.length > 1 → true'
      - 'hold: run.length > 1 → run.length >= 1'
      - 'runFrom: waiting.filter((block) => !this.runs.has(block)) → waiting'
      - 'runFrom: run.push(last) < MAX_RUN → run.push(last) <= MAX_RUN'

src/hotstuff/safety/snapshot.ts:
  - kind: speed
    why: >-
      The rest of a chain that has been verified is then decoded again, and not used.
    mutants:
      - 'checkSnapshot: snapshot.epochs.at(-1)?.proof.chain.slice(0, 1) → snapshot.epochs.at(-1)?.proof.chain'
  - kind: equivalent
    why: >-
      `heads` ends with the proven block, so it has a first.
    mutants:
      - 'checkSnapshot: heads[0]?.height → heads[0].height'

src/hotstuff/safety/stored-state.ts:
  - kind: speed
    why: >-
      The log is then asked for a height above its end, and gives nothing.
    mutants:
      - 'loadState: lastVote.height <= height → true'
  - kind: equivalent
    why: >-
      The extra entry is not the block of the last vote.
    mutants:
      - 'loadState: [] → ["Stryker was here"]'
  - kind: equivalent
    why: >-
      Without a last vote, `voted` is undefined too.
    mutants:
      - 'loadState: lastVote !== undefined → true'

src/hotstuff/safety/voter.ts:
  - kind: speed
    why: >-
      A repeated complaint then writes the same record again.
    mutants:
      - 'signComplaint: !this.record.complained → true'
  - kind: equivalent
    why: >-
      The next line waits for the same write.
    mutants:
      - 'signComplaint: await this.save({ complained: true }) → void this.save({ complained: true })'
  - kind: equivalent
    why: >-
      Writes take effect in order, and the next line waits for a later one.
    mutants:
      - 'recover: await this.save({ lock }) → void this.save({ lock })'
  - kind: liveness
    why: >-
      The lock is on disk by then, and a vote waits for a later write. A crash before that only makes the
      member recover again.
    mutants:
      - 'recover: await this.ledger.write([{ key: LOST_KEY }]) → void this.ledger.write([{ key: LOST_KEY }])'
  - kind: equivalent
    why: >-
      Without a last vote, `mayVote` does not look at the answer.
    mutants:
      - 'extendsLastVote: false → true'
  - kind: equivalent
    why: >-
      At the root's height both branches say whether the root is the last vote.
    mutants:
      - 'extendsLastVote: lastVote.height <= this.tree.root.height → lastVote.height < this.tree.root.height'
  - kind: liveness
    why: >-
      This changes which checked complaints the member keeps to show to others, not its view.
    mutants:
      - 'followTimeouts: timeouts.view + 1 === this.record.view → true'
  - kind: equivalent
    why: >-
      Each of these two checks makes the other needless. A valid block that follows the end of a term in the
      view before has a `justify` from one of the two views. One with a `justify` from the view before has
      ancestors there, and one from its own view has brought the member in already.
    mutants:
      - 'followHandover: node.view <= this.record.view || !t…ree.hasReached(node, node.view - 1) → false'
      - 'followHandover: node.view <= this.record.view || !t…ree.hasReached(node, node.view - 1) → node.view <= this.record.view && !t…ree.hasReached(node, node.view - 1)'
      - 'followHandover: !this.tree.hasReached(node, node.view - 1) → false'
      - 'followHandover: view === node.view - 1 → true'
  - kind: equivalent
    why: >-
      `enter` ignores a view that is not higher.
    mutants:
      - 'followHandover: node.view <= this.record.view → false'
      - 'followHandover: node.view <= this.record.view → node.view < this.record.view'
  - kind: equivalent
    why: >-
      The ancestry ends within one view only if the block holds a certificate of that view, which has brought
      the member in already.
    mutants:
      - 'followHandover: false → true (2)'

src/hotstuff/sync/intake.ts:
  - kind: speed
    why: >-
      A member that has stopped then checks the waiting blocks, and still inserts none.
    mutants:
      - 'run: !scope.stopped → true'
  - kind: speed
    why: >-
      This only holds blocks back while the disk is behind. A vote waits for its own write, which follows that
      of its block.
    mutants:
      - 'run: ledger.backlog → true'
      - 'run: ledger.backlog → false'
      - 'run: await ledger.backlog → undefined'
      - 'run: await ledger.backlog → void ledger.backlog'
  - kind: speed
    why: >-
      The descendants of a refused block then wait until they are displaced. Their parent never enters the
      tree.
    mutants:
      - 'run: this.removeDescendants(block) → undefined'
  - kind: liveness
    why: >-
      This decides when missing blocks are fetched. Those pass the same checks as any other.
    mutants:
      - 'run: this.waiting.size > 0 → true'
      - 'run: this.waiting.size > 0 → false'
      - 'run: this.waiting.size > 0 → this.waiting.size >= 0'
      - 'run: this.waiting.size > 0 → this.waiting.size <= 0'
      - 'run: this.hooks.gap() → undefined'

src/hotstuff/sync/log-sync.ts:
  - kind: speed
    why: >-
      Blocks that have committed meanwhile are fetched too, and then skipped by their height.
    mutants:
      - 'fetchBodies: rest = rest.filter((head) => head.height > tree.root.height) → undefined'
      - 'fetchBodies: rest.filter((head) => head.height > tree.root.height) → rest'
      - 'fetchBodies: head.height > tree.root.height → true'
      - 'fetchBodies: head.height > tree.root.height → head.height >= tree.root.height'
  - kind: speed
    why: >-
      This changes how much is asked for at a time, and of whom, but not what is accepted.
    mutants:
      - 'fetchBodies: sum + fetch.bytes → sum - fetch.bytes'
      - 'fetchBodies: !requests.window.fits(bytes, outBytes) → false'
      - 'fetchBodies: holders.length > 0 → false'
      - 'fetchBodies: fetches.length >= FETCHES_PER_PEER * firsts.length → false'
      - 'fetchBodies: fetches.length >= FETCHES_PER_PEER * firsts.length → fetches.length > FETCHES_PER_PEER * firsts.length'
      - 'fetchBodies: FETCHES_PER_PEER * firsts.length → FETCHES_PER_PEER / firsts.length'
      - 'fetchSegment: heads.slice(0, count) → heads'
  - kind: liveness
    why: >-
      This changes whom the member asks next. Every answer is checked, whoever gives it.
    mutants:
      - 'fetchLog: (reply?.status?.firstHeight ?? 0) <= from → true'
      - 'fetchLog: (reply?.status?.firstHeight ?? 0) <= from → false'
      - 'fetchLog: (reply?.status?.firstHeight ?? 0) <= from → (reply?.status?.firstHeight ?? 0) < from'
      - 'fetchLog: (reply?.status?.firstHeight ?? 0) <= from → (reply?.status?.firstHeight ?? 0) > from'
      - 'fetchLog: reply?.status?.firstHeight ?? 0 → reply?.status?.firstHeight && 0'
      - 'fetchLog: sources.forget(peer) → undefined'
      - 'skipPruned: sources.forget(peer) → undefined'
      - 'fetchLog: sources.note(peer, proven?.heads[0].height === from) → undefined'
      - 'fetchLog: proven?.heads[0].height === from → true'
      - 'fetchLog: proven?.heads[0].height === from → false'
      - 'fetchLog: proven?.heads[0].height === from → proven?.heads[0].height !== from'
      - 'skipPruned: sources.note(peer, valid !== undefined) → undefined'
      - 'skipPruned: valid !== undefined → true'
      - 'skipPruned: valid !== undefined → false'
      - 'skipPruned: valid !== undefined → valid === undefined'
  - kind: equivalent
    why: >-
      Without a proof there are no heads, so the second condition holds.
    mutants:
      - 'fetchLog: !proof → false'
  - kind: liveness
    why: >-
      The result only says whether to wait before the next try.
    mutants:
      - 'fetchLog: tree.root.height >= from → false'
      - 'fetchLog: tree.root.height >= from → tree.root.height > from'
      - 'fetchLog: tree.root.height >= from → true (2)'
      - 'skipPruned: false → true'
      - 'skipPruned: false → true (2)'
  - kind: speed
    why: >-
      This changes how many peers are asked for bodies, and which.
    mutants:
      - 'fetchSegment: [...new Set(peers)].slice(0, PEERS_TRIED) → [...new Set(peers)]'
  - kind: equivalent
    why: >-
      The commits of a replica that has stopped are neither written nor announced.
    mutants:
      - 'fetchBodies: scope.stopped → false'
  - kind: equivalent
    why: >-
      A proof gives no head past its epoch's end, so another block could follow that end only in a log that
      has forked.
    mutants:
      - 'fetchBodies: tree.ended → false'
  - kind: speed
    why: >-
      Each block is then stored with a valid proof of its own, not only the first of a run.
    mutants:
      - 'fetchBodies: tree.root.height === adoptedHeight → false'
      - 'fetchBodies: adoptedHeight = block.height → undefined'
  - kind: speed
    why: >-
      This only holds fetching back while the disk is behind. Writes keep their order.
    mutants:
      - 'fetchBodies: ledger.backlog → true'
      - 'fetchBodies: ledger.backlog → false'
      - 'fetchBodies: await ledger.backlog → undefined'
      - 'fetchBodies: await ledger.backlog → void ledger.backlog'
  - kind: speed
    why: >-
      The advice is then logged at every try, not once.
    mutants:
      - "skipPruned: this.state !== 'stranded' → true"
      - 'skipPruned: ''stranded'' → ""'

src/hotstuff/sync/requests.ts:
  - kind: liveness
    why: >-
      These measure peers and the link, and so steer whom to ask and for how much, but not what is accepted.
    mutants:
      - 'blocks: this.loads.set(peer, this.outAt(peer) + 1) → undefined'
      - 'blocks: this.outAt(peer) + 1 → this.outAt(peer) - 1'
      - 'blocks: this.loads.set(peer, this.outAt(peer) - 1) → undefined'
      - 'blocks: this.outAt(peer) - 1 → this.outAt(peer) + 1'
      - 'blocks: this.sources.noteLag(peer, Math.flo…ACTOR * window.expectedMs(bytes)))) → undefined'
      - 'blocks: tookMs / (LAG_FACTOR * window.expectedMs(bytes)) → tookMs * (LAG_FACTOR * window.expectedMs(bytes))'
      - 'blocks: LAG_FACTOR * window.expectedMs(bytes) → LAG_FACTOR / window.expectedMs(bytes)'
      - 'blocks: window.end(flight, reply && blocks.…== 0 ? undefined : bytesOf(blocks)) → undefined'
      - 'blocks: reply && blocks.length === 0 → true'
      - 'blocks: reply && blocks.length === 0 → false'
      - 'blocks: reply && blocks.length === 0 → reply || blocks.length === 0'
      - 'blocks: reply → true'
      - 'blocks: blocks.length === 0 → true'
      - 'blocks: blocks.length === 0 → blocks.length !== 0'
      - 'blocks: scope.nowMs() - flight.sentAtMs → scope.nowMs() + flight.sentAtMs'
  - kind: liveness
    why: >-
      This changes whom the member asks next. Every answer is checked, whoever gives it.
    mutants:
      - 'blocks: this.sources.note(peer, blocks.length > 0) → undefined'
      - 'blocks: blocks.length > 0 → true'
      - 'blocks: blocks.length > 0 → false'
      - 'blocks: blocks.length > 0 → blocks.length >= 0'
      - 'blocks: blocks.length > 0 → blocks.length <= 0'

src/hotstuff/views/new-views.ts:
  - kind: speed
    why: >-
      Votes for a block that ranks no higher than the certified one are then added up and checked too.
    mutants:
      - 'finish: compareRank(block, this.tree.certified) > 0 → true'
      - 'finish: compareRank(block, this.tree.certified) > 0 → compareRank(block, this.tree.certified) >= 0'
  - kind: liveness
    why: >-
      The new leader then proposes late or never, and its view times out.
    mutants:
      - 'finish: this.done = true → undefined'
      - 'finish: true → false'
      - 'finish: this.onDone() → undefined'

src/hotstuff/views/pacemaker.ts:
  - kind: speed
    why: >-
      A proof that is no news is then checked too. The highest certificate and the view only rise.
    mutants:
      - 'check: compareRank(certifiedBy(certified), tree.certified) > 0 → true'
      - 'check: compareRank(certifiedBy(certified), tree.certified) > 0 → compareRank(certifiedBy(certified), tree.certified) >= 0'
      - 'check: timeouts.view < views.view → false'
  - kind: liveness
    why: >-
      This only keeps one sample out of the measured timeout.
    mutants:
      - 'check: this.timer.skipSample(certifiedBy(certificate)) → undefined'

src/hotstuff/views/views.ts:
  - kind: liveness
    why: >-
      This changes whom the member expects to lead, not its view. The rules of voting hold under any leader.
    mutants:
      - 'constructor: this.trustCertified() → undefined'
      - "constructor: tree.events.on('inserted', (node) =…ified(); this.noteTermEnd(node); }) → undefined"
      - 'constructor: ''inserted'' → ""'
      - 'constructor: { this.trustCertified(); this.noteTermEnd(node); } → {}'
      - 'constructor: this.trustCertified() → undefined (2)'
      - 'constructor: this.noteTermEnd(node) → undefined'
      - "constructor: tree.events.on('committed', () => this.trustCertified()) → undefined"
      - 'constructor: ''committed'' → ""'
      - 'constructor: () => this.trustCertified() → () => undefined'
  - kind: liveness
    why: >-
      The view has been entered on the line before. This announces it, so that its leader is known and a
      complaint is repeated.
    mutants:
      - "start: this.begin('start', undefined) → undefined"
      - 'start: ''start'' → ""'
  - kind: liveness
    why: >-
      This changes whom the member takes for the leader until a certificate settles it, and not its view.
    mutants:
      - 'follow: this.view + 1 → this.view - 1'
      - 'follow: leader ?? (this.view === next ? this.handover?.leader : undefined) → leader && (this.view === next ? this.handover?.leader : undefined)'
      - 'follow: this.view === next → true'
      - 'follow: this.view === next → false'
      - 'follow: this.view === next → this.view !== next'

src/node/sidecar/sign-once.ts:
  - kind: equivalent
    why: >-
      At least half of the entries are pruned, so there is a last one.
    mutants:
      - 'prune: '''' → "Stryker was here!"'
  - kind: equivalent
    why: >-
      An equal name leaves the mark as it is.
    mutants:
      - 'raiseMark: name > this.mark → name >= this.mark'

src/overlay/dissemination/reassembly.ts:
  - kind: liveness
    why: >-
      Orphans are then not fed, and fetch each payload.
    mutants:
      - 'add: this.onPiece?.(index) → undefined'
  - kind: speed
    why: >-
      A payload of one piece is then copied.
    mutants:
      - 'complete: pieces.length === 1 → false'

src/overlay/frames/evidence.ts:
  - kind: equivalent
    why: >-
      The caller has seen that there is a first header.
    mutants:
      - 'verifyHeaders: !first → false'
