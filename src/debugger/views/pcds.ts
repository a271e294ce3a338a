// The PCDs view: each value as it is now, and the line that it came from.
import path from 'node:path';
import { shownValue } from '../../boards/platform/values';
import type { ViewNode } from '../../common/view';
import type { ResolvedPcd } from '../../edk2';
import { shortName, type DynamicPcd, type PcdData, type PcdType } from '../../uefi/pcd';
import type { PcdRead } from '../assemble/configuration';
import type { Session } from '../session';
import { sourceOf } from '../placing';

function node(name: string, type: PcdType, data: PcdData, resolved: ResolvedPcd | undefined, note = ''): ViewNode {
  const source = sourceOf(resolved?.winner.name);
  const place = source ? `${path.basename(source.file)}:${source.line}` : resolved ? 'the launch' : "the board's own";
  return {
    id: `${name} ${place}`,
    label: shortName({ name }),
    description: `${shownValue(type, data)} (${place})${note}`,
    source,
  };
}

/** A node for each value of a PCD, since a component may have its own. */
function readNodes(name: string, reads: readonly PcdRead[]): ViewNode[] {
  const winners = [...new Set(reads.map(({ resolved }) => resolved?.winner.name.start))];
  return winners.map((start) => {
    const same = reads.filter(({ resolved }) => resolved?.winner.name.start === start);
    const { declared, data, resolved } = same.at(-1)!;
    return node(name, declared.type, data, resolved, `, read by ${same.map(({ image }) => image.name).join(', ')}`);
  });
}

function dynamicNode({ name, token, value, current }: DynamicPcd, resolved: ResolvedPcd | undefined): ViewNode {
  if (!resolved) return { label: name ?? `Token ${token}`, description: shownValue('VOID*', current ?? value) };
  const type = resolved.type as PcdType;
  return node(
    resolved.name,
    type,
    current ?? value,
    resolved,
    current ? `, set in this run from ${shownValue(type, value)}` : '',
  );
}

export function pcdsView({ configuration: { plan }, pcdReads, core }: Session): ViewNode[] {
  const build = plan?.build;
  const dynamic = build ? core.platform.dynamicPcds() : [];
  const others = [...(build?.pcdNames ?? [])]
    .filter((name) => !pcdReads.has(name) && !dynamic.some((each) => each.name === name))
    .flatMap((name) => build!.pcd(name) ?? [])
    .filter(({ winner, value }) => winner.origin !== 'dec' && value !== undefined);
  const groups: [string, ViewNode[]][] = [
    ['Read by model drivers', [...pcdReads].flatMap(([name, reads]) => readNodes(name, [...reads.values()]))],
    ['Dynamic', dynamic.map((each) => dynamicNode(each, each.name ? build!.pcd(each.name) : undefined))],
    ['Others that the platform sets', others.map((each) => node(each.name, each.type as PcdType, each.value!, each))],
  ];
  return groups
    .filter(([, children]) => children.length > 0)
    .map(([label, children], index) => ({
      label,
      description: String(children.length),
      expanded: index === 0,
      children: children.sort((a, b) => a.label.localeCompare(b.label, 'en')),
    }));
}
