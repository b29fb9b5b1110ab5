package mesh_test

import (
	"crypto/ed25519"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/frame/oepb"
	"github.com/roamsdr/roam/mesh"
)

var root, warden, deputy, outsider = keyOf(1), keyOf(2), keyOf(3), keyOf(4)

// judge is a node that trusts root as an anchor and warden as a member of the community.
type judge struct {
	*station
	nonce int
}

func newJudge(t *testing.T) *judge {
	return &judge{station: relay(t, exempt, trusted(root, mesh.Authority), trusted(warden, mesh.Community))}
}

// from gives the node a message, slowly enough for any signer's limit.
func (j *judge) from(key ed25519.PrivateKey, body oepb.Body) oepb.ID {
	j.nonce++
	j.run(5 * time.Second)
	return oepb.ID(j.take(oepbPacket(j.nonce, body, key)))
}

func (j *judge) levelOf(key ed25519.PrivateKey) mesh.Level {
	j.from(key, anAlert)
	return j.got[len(j.got)-1].Trust
}

func (j *judge) cancelled(id oepb.ID) bool {
	return slices.Contains(j.history(mesh.ID(id)), mesh.Cancelled)
}

func announce(key ed25519.PrivateKey, validity time.Duration) oepb.Announce {
	return oepb.Announce{Key: oepb.PublicKeyOf(key), Validity: uint32(validity.Seconds())}
}

func revoke(key ed25519.PrivateKey) oepb.Revoke {
	return oepb.Revoke{Subject: oepb.PublicKeyOf(key).ID()}
}

func TestTrustComesFromTheSignatureNotTheHint(t *testing.T) {
	j := newJudge(t)
	assert.Equal(t, mesh.Authority, j.levelOf(root))
	assert.Equal(t, oepb.PublicKeyOf(root).ID(), j.got[0].Signer)
	assert.Equal(t, mesh.Community, j.levelOf(warden))
	assert.Equal(t, mesh.Unverified, j.levelOf(nil))
	id := j.take(must(oepb.New(0, 0, anAlert, oepb.FlagAuthorityHint, outsider)))
	j.run(time.Minute)
	assert.Equal(t, mesh.Unverified, j.got[3].Trust)
	assert.Len(t, j.sentOf(id), 3, "trust does not gate forwarding")
}

func TestValidSignatureReplacesAForgedOne(t *testing.T) {
	s, genuine := relay(t, lossy, trusted(root, mesh.Authority)), oepbPacket(1, anAlert, root)
	forged := oepbPacket(1, anAlert, outsider)
	s.take(forged)
	s.run(time.Minute)
	s.take(genuine)
	for range 5 {
		s.take(forged) // which must not suppress it
	}
	s.run(50 * ms)
	assert.Len(t, s.sent, 4)
	s.run(time.Minute)
	s.take(genuine)
	s.run(time.Minute)
	require.Len(t, s.got, 2)
	assert.Equal(t, [2]mesh.Level{mesh.Unverified, mesh.Authority}, [2]mesh.Level{s.got[0].Trust, s.got[1].Trust})
	require.Len(t, s.sent, 6, "one more run")
	assert.Equal(t, genuine.Signature, must(oepb.Parse(s.sent[5].packet())).Signature)
}

func TestNewSignaturesSpendTheBudget(t *testing.T) {
	s, p := relay(t, lossy, trusted(root, mesh.Authority)), oepbPacket(1, anAlert, outsider)
	for i := range 31 {
		p.Signature[0] = byte(i)
		s.take(p)
	}
	assert.Equal(t, 1, s.dropped(mesh.OverBudget))
	assert.Len(t, s.got, 1)
}

func TestMessageThatOutranItsKeyVerifiesOnALaterCopy(t *testing.T) {
	j, p := newJudge(t), oepbPacket(100, anAlert, deputy)
	j.take(p)
	j.from(root, announce(deputy, time.Hour))
	j.take(p)
	assert.Equal(t, mesh.Authority, j.got[2].Trust)
}

func TestSignerMaySendThreeAndThenOneEveryFiveSeconds(t *testing.T) {
	j := newJudge(t)
	for i := range 5 {
		j.take(oepbPacket(i, anAlert, root))
	}
	j.take(oepbPacket(9, anAlert, warden))
	assert.Len(t, j.got, 4)
	j.run(5 * time.Second)
	assert.Len(t, j.sent, 6*3, "all are relayed")
	j.take(oepbPacket(3, anAlert, root))
	j.take(oepbPacket(4, anAlert, root))
	assert.Len(t, j.got, 5, "one more for one more token")
}

func TestSignersExcessWaitsItsTurnUpToSixteen(t *testing.T) {
	j := newJudge(t)
	for i := range 3 + 16 + 1 {
		j.take(oepbPacket(i, anAlert, root))
	}
	j.run(5 * time.Minute)
	require.Len(t, j.got, 3+16)
	for i, got := range j.got {
		assert.Equal(t, mesh.ID(oepbPacket(i, anAlert, root).ID), got.ID)
		assert.Equal(t, time.Duration(max(i-2, 0))*5*time.Second, got.at)
	}
	assert.Equal(t, 1, j.dropped(mesh.SignerLimit))
	j.take(oepbPacket(19, anAlert, root))
	assert.Len(t, j.got, 20, "a later copy is taken when there is a token")
}

func TestMessageHeldBackByItsSignersLimitDiesWithTheKey(t *testing.T) {
	j, held := newJudge(t), oepbPacket(100, announce(deputy, time.Hour), warden)
	for i := range 3 {
		j.take(oepbPacket(200+i, anAlert, warden))
	}
	j.take(held)
	j.take(oepbPacket(300, revoke(warden), root))
	j.run(5 * time.Second)
	j.take(held)
	assert.Equal(t, mesh.Unverified, j.levelOf(deputy))
}

func TestAnnouncedKeyTakesItsSignersLevelForItsValidity(t *testing.T) {
	j := newJudge(t)
	j.from(outsider, announce(deputy, time.Hour))
	assert.Equal(t, mesh.Unverified, j.levelOf(deputy))
	j.from(warden, announce(deputy, time.Hour))
	assert.Equal(t, mesh.Community, j.levelOf(deputy))
	assert.Contains(t, j.Keys(j.now()), mesh.Key{
		Public: oepb.PublicKeyOf(deputy), Level: mesh.Community, Issuer: oepb.PublicKeyOf(warden).ID(), Expires: today.Add(time.Hour),
	})
	j.from(deputy, announce(deputy, 100*time.Hour))
	j.run(time.Hour)
	assert.Equal(t, mesh.Unverified, j.levelOf(deputy), "and it cannot extend its own")

	j = newJudge(t)
	j.SetClock(0, today.Add(59*time.Minute))
	j.from(root, announce(deputy, time.Hour))
	assert.Equal(t, mesh.Authority, j.levelOf(deputy))
	j.run(time.Minute)
	assert.Equal(t, mesh.Unverified, j.levelOf(deputy), "with a clock, from the timestamp")
}

func TestOnlyAnAuthorityOrTheKeyItselfRevokes(t *testing.T) {
	for signer, want := range map[*ed25519.PrivateKey]mesh.Level{&root: mesh.Unverified, &deputy: mesh.Unverified, &warden: mesh.Community, &outsider: mesh.Community} {
		j := newJudge(t)
		j.from(warden, announce(deputy, time.Hour))
		j.from(*signer, revoke(deputy))
		assert.Equal(t, want, j.levelOf(deputy))
	}
}

func TestRevocationTakesTheKeysThatItAnnounced(t *testing.T) {
	j := newJudge(t)
	j.from(warden, announce(deputy, time.Hour))
	j.from(deputy, announce(outsider, time.Hour))
	require.Len(t, j.Keys(j.now()), 4)
	j.from(root, revoke(warden))
	assert.Equal(t, []mesh.Key{trusted(root, mesh.Authority)}, j.Keys(j.now()))
}

func TestRootAnchorCannotBeRevoked(t *testing.T) {
	j := newJudge(t)
	j.from(root, revoke(root))
	assert.Equal(t, mesh.Authority, j.levelOf(root))
}

func TestAnchorTakenOutOfTheConfigurationTakesItsKeysWithIt(t *testing.T) {
	for want, keys := range map[mesh.Level][]mesh.Key{
		mesh.Authority: {trusted(root, mesh.Authority)}, mesh.Known: {trusted(root, mesh.Known)}, mesh.Unverified: {trusted(warden, mesh.Authority)},
	} {
		j := newJudge(t)
		j.from(root, announce(deputy, time.Hour))
		j.from(deputy, announce(outsider, time.Hour))
		j.config.Keys = keys
		j.restart()
		assert.Equal(t, [2]mesh.Level{want, want}, [2]mesh.Level{j.levelOf(deputy), j.levelOf(outsider)})
	}
}

func TestRevocationAheadOfItsKeyIsKeptAcrossARestart(t *testing.T) {
	j := newJudge(t)
	j.from(root, revoke(deputy))
	j.from(root, announce(outsider, 48*time.Hour))
	j.restart()
	j.run(24 * time.Hour)
	j.from(root, announce(deputy, time.Hour))
	assert.Equal(t, mesh.Unverified, j.levelOf(deputy))
	assert.Equal(t, mesh.Authority, j.levelOf(outsider))
}

func TestOnlyTheSignerOrItsSuccessorCancels(t *testing.T) {
	for _, c := range []struct {
		name   string
		signer ed25519.PrivateKey
		after  time.Duration
		works  bool
	}{
		{"the signer", warden, 0, true}, {"its successor", deputy, 0, true}, {"two steps on", outsider, 0, false},
		{"its successor, too late", deputy, time.Hour, false}, {"another key", root, 0, false}, {"an unknown key", keyOf(9), 0, false},
	} {
		for _, cancelFirst := range []bool{false, true} {
			j, target := newJudge(t), oepbPacket(100, anAlert, warden)
			j.from(warden, announce(deputy, time.Hour))
			j.from(deputy, announce(outsider, 9*time.Hour))
			j.from(root, announce(deputy, 9*time.Hour))
			j.run(c.after)
			if !cancelFirst {
				j.take(target)
			}
			cancel := j.from(c.signer, oepb.Cancel{Target: target.ID, Reason: 77})
			j.take(target)
			j.run(time.Minute)
			assert.Equal(t, c.works, j.cancelled(target.ID), c.name)
			shown := slices.ContainsFunc(j.got, func(r received) bool { return r.ID == mesh.ID(target.ID) })
			assert.Equal(t, !c.works || !cancelFirst, shown, c.name)
			assert.Len(t, j.sentOf(mesh.ID(cancel)), 3, "relayed in any case")
		}
	}
}

func TestUnsignedMessageCannotBeCancelled(t *testing.T) {
	j, late := newJudge(t), oepbPacket(100, anSOS, nil)
	early := j.from(nil, anSOS)
	j.from(root, oepb.Cancel{Target: early})
	j.from(root, oepb.Cancel{Target: late.ID})
	j.take(late)
	assert.Empty(t, j.noted(mesh.Cancelled))
	assert.Len(t, j.got, 2)
}

func TestCancelledMessageStaysSoAfterEvictionAndRestart(t *testing.T) {
	j, target, ahead := newJudge(t), oepbPacket(-1, anAlert, root), oepbPacket(-2, anAlert, root)
	j.take(target)
	j.from(root, oepb.Cancel{Target: target.ID})
	j.from(root, oepb.Cancel{Target: ahead.ID})
	for i := range 2048 {
		j.take(oepbPacket(100+i, anAlert, nil))
	}
	j.got = nil
	j.take(target)
	j.restart()
	j.run(23 * time.Hour)
	j.take(target)
	j.take(ahead)
	assert.Empty(t, j.got)
}

func TestRotationAnnouncesTheNewKeyAndKeepsTheOldTenMinutes(t *testing.T) {
	w := newWorld(t)
	issuer := w.node(mesh.Config{Radio: mesh.NoRadio, Transports: backbone, SigningKey: warden})
	reader := w.node(mesh.Config{Radio: mesh.NoRadio, Transports: backbone, Keys: []mesh.Key{trusted(warden, mesh.Community)}})
	alerts := []mesh.ID{must(issuer.SendOEPB(0, anAlert, 0)), must(issuer.SendOEPB(0, anAlert, 0))}
	must(issuer.RotateKey(0, deputy, 24*time.Hour))
	for i, signer := range []ed25519.PrivateKey{warden, deputy} {
		w.run(10*time.Minute - time.Second)
		must(issuer.SendOEPB(w.now, oepb.Cancel{Target: oepb.ID(alerts[i])}, 0))
		w.run(time.Second)
		assert.Contains(t, reader.history(alerts[i]), mesh.Cancelled)
		assert.Equal(t, oepb.PublicKeyOf(signer).ID(), reader.got[len(reader.got)-1].Signer)
	}
}

func TestWeekOldKeyIsReported(t *testing.T) {
	s := alone(t, mesh.Config{SigningKey: warden})
	s.run(6 * 24 * time.Hour)
	must(s.RotateKey(s.now(), deputy, time.Hour))
	s.run(7*24*time.Hour - ms)
	assert.Empty(t, s.noted(mesh.KeyOld))
	s.run(ms)
	assert.Len(t, s.noted(mesh.KeyOld), 1)
}

func TestThreeNearbyCallsCorroborateEachOther(t *testing.T) {
	j, near, far := newJudge(t), anSOS, anSOS
	near.Lat += 4000 // 445 m
	far.Lon += 8000  // 554 m
	j.from(nil, anSOS)
	j.run(24 * time.Hour)
	withdrawn := j.from(root, anSOS)
	j.from(root, oepb.Cancel{Target: withdrawn, TargetType: oepb.TypeSOS})
	first, second := j.from(nil, anSOS), j.from(nil, near)
	j.from(nil, far)
	assert.False(t, slices.ContainsFunc(j.got, func(r received) bool { return r.Corroborated }))
	j.from(nil, anSOS)
	last := j.got[len(j.got)-1]
	assert.True(t, last.Corroborated)
	assert.Equal(t, mesh.Unverified, last.Trust)
	assert.Contains(t, j.history(mesh.ID(first)), mesh.Corroborated)
	assert.Contains(t, j.history(mesh.ID(second)), mesh.Corroborated)
}

func TestDistantMessageIsMarkedButRelayed(t *testing.T) {
	s := alone(t, mesh.Config{Radio: mesh.NoRadio, Transports: lossy, Area: mesh.Area{Lat: 51.5, Lon: -0.1, Radius: 5000}})
	s.take(oepbPacket(1, anSOS, nil))
	s.take(oepbPacket(2, oepb.SOS{}, nil))
	s.run(time.Minute)
	assert.Equal(t, [2]bool{false, true}, [2]bool{s.got[0].Distant, s.got[1].Distant})
	assert.Len(t, s.sent, 6)
}

func TestClockBootstrapIsCappedUnlessVerified(t *testing.T) {
	j, epoch := newJudge(t), time.Unix(0, 0)
	for _, step := range []struct {
		key  ed25519.PrivateKey
		says time.Time
		want time.Time
	}{
		{outsider, epoch.Add(59 * time.Minute), epoch}, {outsider, today, epoch.Add(48 * time.Hour)},
		{outsider, today, epoch.Add(72 * time.Hour)}, {warden, today, epoch.Add(72 * time.Hour)},
		{root, today, today}, {root, today.AddDate(0, 0, -1), today},
	} {
		before := j.Status(0).Date
		for i := range 3 {
			assert.Equal(t, before, j.Status(0).Date, "it takes three")
			j.nonce++
			j.take(must(oepb.New(uint64(step.says.Unix())+uint64(100*i), uint64(j.nonce), anAlert, oepb.FlagAuthorityHint, step.key)))
		}
		assert.WithinDuration(t, step.want, j.Status(0).Date, 100*time.Second)
	}
	assert.False(t, j.Status(0).ClockSet)
}

func TestClockBootstrapNeedsAgreementAndAnUnsetClock(t *testing.T) {
	for set, apart := range map[bool]int64{false: 151, true: 0} {
		j := newJudge(t)
		if set {
			j.SetClock(0, today.Add(-5*time.Hour))
		}
		before := j.Status(0).Date
		for i := range int64(3) {
			j.take(must(oepb.New(uint64(today.Unix()+i*apart), uint64(i), anAlert, oepb.FlagAuthorityHint, root)))
		}
		assert.Equal(t, before, j.Status(0).Date)
	}
}
