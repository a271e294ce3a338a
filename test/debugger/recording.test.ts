// Replays and recordings of runs that read and write the host's files.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { adapter, EXAMPLE } from '../dap/support';
import { bringup, temporaryFolder } from '../support/session';

test('a host folder is replayed as it first was, in this run and from a recording in another checkout', async (context) => {
  const [first, second] = [temporaryFolder(), temporaryFolder()];
  fs.mkdirSync(path.join(first, 'share/sub'), { recursive: true });
  for (const [name, text] of Object.entries({ 'a.txt': 'Old\n', 'b.txt': 'Newer\n', 'sub/c.txt': 'Deep\n' })) {
    fs.writeFileSync(path.join(first, 'share', name), text);
    fs.utimesSync(path.join(first, 'share', name), 1e9, 1e9);
  }
  const commands = ['type a.txt', 'ls -r', 'cp b.txt a.txt', 'cp b.txt made.txt', 'stall 4321', 'cp b.txt later.txt'];
  const client = adapter(context);
  await client.start({ cwd: first, devices: [`host-fs,path=${first}/share,write=on`], commands }, () =>
    client.breakOn({ name: 'gBS.Stall', condition: 'Microseconds == 4321' }),
  );
  const { output } = client;
  await client.go('reverseContinue');
  await client.go();
  await assert.rejects(client.enter('save-recording share/run.bringup'), /would change share, which the run reads/);
  await client.enter('save-recording run.bringup');
  assert.deepEqual(await client.go(), { exitCode: 0 });
  assert.equal(fs.readFileSync(path.join(first, 'share/a.txt'), 'utf8'), 'Newer\n');

  // The copy has new times, and all that the run wrote before and after the save.
  fs.cpSync(first, second, { recursive: true });
  fs.rmSync(path.join(first, 'share'), { recursive: true });
  const recording = path.join(second, 'run.bringup');
  const text = fs.readFileSync(recording, 'utf8');
  const colleague = adapter(context);
  const refuses = (message) => assert.rejects(colleague.send('launch', { recording, cwd: second }), message);
  fs.writeFileSync(recording, text.replace('"name": "b.txt"', '"name": "../b.txt"'));
  await refuses(/damaged: "files"/);
  fs.writeFileSync(recording, text);
  fs.writeFileSync(path.join(second, 'share/sub/c.txt'), 'Else\n');
  await refuses(/share has changed/);
  fs.writeFileSync(path.join(second, 'share/sub/c.txt'), 'Deep\n');
  await colleague.start({ recording });
  assert.match(output, /^Old\n[^]*09\/09\/2001/);
  assert.equal(colleague.output, output);
});

test('a replay is refused once a driver that a command loaded has been rebuilt', async (context) => {
  const cwd = temporaryFolder();
  fs.copyFileSync(path.join(EXAMPLE, 'DiskSurvey.efi'), path.join(cwd, 'Mine.efi'));
  const client = adapter(context);
  await client.start({ cwd });
  await client.enter('load Mine.efi');
  fs.appendFileSync(path.join(cwd, 'Mine.efi'), 'x');
  await assert.rejects(client.send('stepBack'), /cannot be replayed: Mine.efi changed/);
});

test("a recording keeps the application's arguments as they were", async (context) => {
  const cwd = temporaryFolder();
  const client = adapter(context);
  const launch = { args: [`${cwd}/a`], stopOnEntry: true };
  await client.start({ cwd, ...launch });
  await client.enter('save-recording run.bringup');
  assert.deepEqual(JSON.parse(fs.readFileSync(path.join(cwd, 'run.bringup'), 'utf8')).launch, launch);
});

test('a launch that fails leaves the earlier capture', () => {
  const cwd = temporaryFolder();
  fs.writeFileSync(path.join(cwd, 'net.pcap'), 'earlier');
  const flags = ['run', '--device', 'virtio-net-pci,pcap=net.pcap'];
  assert.equal(bringup([...flags, '--app', 'absent.efi'], { cwd }).status, 2);
  assert.deepEqual(
    [fs.readdirSync(cwd), fs.readFileSync(path.join(cwd, 'net.pcap'), 'utf8')],
    [['net.pcap'], 'earlier'],
  );
  assert.equal(bringup(flags, { cwd }).status, 0);
  assert.deepEqual([fs.readdirSync(cwd), fs.statSync(path.join(cwd, 'net.pcap')).size], [['net.pcap'], 24]);
});
