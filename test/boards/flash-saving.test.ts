// What a flash image holds if Bringup is killed: its state after each write to the host is a state that a kill can leave.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { mock, test } from 'node:test';
import { FIRMWARE, launch, temporaryFolder } from '../support/session';

const PAGE = 4096;
const BLOCK = 0x4_0000;

/** Calls `look` with each state that the file has during `body`. A kill can cut a write at any page. */
function inEachState(file, look, body) {
  let contents = fs.readFileSync(file);
  const { writeSync, renameSync } = fs;
  mock.method(fs, 'writeSync', (descriptor, bytes, start, length, position) => {
    if (fs.fstatSync(descriptor).ino !== fs.statSync(file).ino)
      return writeSync(descriptor, bytes, start, length, position);
    const count = writeSync(descriptor, bytes, start, Math.min(length, PAGE - (position % PAGE)), position);
    contents.set(bytes.subarray(start, start + count), position);
    look(contents);
    return count;
  });
  mock.method(fs, 'renameSync', (from, to) => {
    renameSync(from, to);
    look((contents = fs.readFileSync(file)));
  });
  try {
    body();
  } finally {
    mock.restoreAll();
  }
  assert.ok(contents.equals(fs.readFileSync(file)), 'some write was not seen');
}

test("Debian's variable drivers find a variable whole, wherever a kill stops them", () => {
  const file = path.join(temporaryFolder(), 'vars.fd');
  const variable = 'Big 11111111-2222-3333-4444-555555555555';
  const SIZE = 8000;
  const boot = (write) =>
    launch({
      firmware: FIRMWARE,
      real: ['all'],
      checks: false,
      devices: [`pflash,file=${file},write=${write}`],
      commands: ['echo'],
    });
  fs.writeFileSync(file, Buffer.alloc(3 * BLOCK));
  const run = boot('on');
  const set = (byte) =>
    assert.match(
      run.execute(`call gRT.SetVariable ${variable} 7 ${SIZE} ${byte.toString(16).repeat(SIZE)}`).output,
      /EFI_SUCCESS/,
    );
  const holds = (contents, byte) => contents.subarray(0, BLOCK).includes(Buffer.alloc(SIZE, byte));

  // Old values stay in the store until it is full. Then it is reclaimed, through an erase.
  const kills = [];
  set(0x10);
  for (let byte = 0x11; holds(fs.readFileSync(file), 0x10); byte++) {
    assert.ok(byte < 0x40, 'the store was never reclaimed');
    const states = [];
    inEachState(
      file,
      (contents) => states.push(Buffer.from(contents)),
      () => set(byte),
    );
    assert.ok(
      states.every((each) => holds(each, byte - 1) || holds(each, byte)),
      'at times neither value is in the store',
    );
    assert.ok(holds(states.at(-1), byte), 'SetVariable returned before the value was saved');
    if (byte === 0x11 || !holds(states.at(-1), 0x10)) kills.push([byte, states[states.length >> 1]]);
  }
  run.session.close();
  assert.deepEqual(fs.readdirSync(path.dirname(file)), ['vars.fd']);

  for (const [byte, contents] of kills) {
    fs.writeFileSync(file, contents);
    const again = boot('off');
    const { output } = again.execute(`call gRT.GetVariable ${variable} DataSize=${SIZE}`);
    again.session.close();
    const [before, after] = [byte - 1, byte].map((each) => each.toString(16));
    assert.match(output, new RegExp(`EFI_SUCCESS[^]*((${before} ?){8}|(${after} ?){8})`, 'i'));
  }
});
