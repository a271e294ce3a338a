// The model drivers must give back all that they took: when they stop, and whichever step of their start fails.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BlockIo } from '../../src/uefi/protocols/block-io';
import { SimpleFileSystem } from '../../src/uefi/protocols/file-system';
import { PciIo } from '../../src/uefi/protocols/pci-io';
import { SimpleNetwork } from '../../src/uefi/protocols/simple-network';
import { Status } from '../../src/uefi/status';
import { launch } from '../support/session';
import { fileOf, format, tool } from './disks';

/** Calls that may fail on real firmware, and that undo nothing. */
const FALLIBLE =
  /^(gBS\.(AllocatePool|AllocatePages|CreateEventEx|InstallMultipleProtocolInterfaces)|PciIo\.(Map|AllocateBuffer)|VirtioDevice\.(SetQueue|Get|Read).*|DiskIo\.ReadDisk)$/;

const disk = fileOf('disk.img', '', 4 << 20);
tool('sfdisk', ['-q', disk], 'label: dos\nstart=2048,size=4096,type=1');
format(disk, {}, { offset: 2048 * 512, kilobytes: 2048 });

for (const device of ['virtio-blk-pci', 'virtio-scsi-pci,disable-legacy=on', 'pvscsi', 'ufs', 'virtio-net-pci']) {
  test(device, () => {
    const network = device.includes('net');
    const pcds = ['PcdVirtioScsiMaxTargetLimit=0', 'PcdVirtioScsiMaxLunLimit=0', 'PcdPvScsiMaxTargetLimit=0'];
    const run = launch({ devices: [network ? device : `${device},file=${disk}`], pcds });
    const { core, machine, dmaMappings } = run.session;
    let pages = 0;
    machine.events.on('pagesAllocated', (event) => (pages += event.forPool ? 0 : event.pages));
    machine.events.on('pagesFreed', (event) => (pages -= event.forPool ? 0 : event.pages));

    run.within((dxe) => {
      const controller = dxe.handles(PciIo).at(-1);
      const held = () => ({
        pool: core.pool.liveBlocks.length,
        pages,
        events: core.events.all.size,
        mappings: dmaMappings.live.length,
        handles: dxe.handles().length,
        state: machine.view('rings')[0].description.replace(/.*, /, ''),
      });
      assert.equal(dxe.bs.DisconnectController(controller, 0, 0), Status.SUCCESS);
      assert.deepEqual(dxe.handles(BlockIo), []);
      const before = held();
      assert.match(before.state, /reset|disabled/);

      let failing = 0;
      for (let reached = true; reached; failing++) {
        let [count, name] = [0, 'nothing'];
        core.calls.injects = (call) => {
          if (!FALLIBLE.test(call.name) || count++ !== failing) return undefined;
          name = call.name;
          return Status.OUT_OF_RESOURCES;
        };
        dxe.bs.ConnectController(controller, null, 0, true);
        const card = dxe.locate(SimpleNetwork);
        card?.Start();
        card?.Initialize(0, 0);
        core.calls.injects = undefined;
        reached = count > failing;
        if (!reached) assert.ok(network ? card.Mode.State === 2 : dxe.locate(SimpleFileSystem));
        assert.equal(dxe.bs.DisconnectController(controller, 0, 0), Status.SUCCESS);
        assert.deepEqual(held(), before, `after call ${failing}, ${name}, failed: ${JSON.stringify([held(), before])}`);
      }
      assert.ok(failing > 20);
    });
    // The host bridge warns when it is refused pages.
    assert.deepEqual(
      run.messages.filter((text) => !text.includes('dma/no-reachable-memory')),
      [],
    );
  });
}
