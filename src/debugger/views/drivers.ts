// The Drivers view: each driver by its kind, with the controllers that it manages.
import type { ViewNode } from '../../common/view';
import { driversOf } from '../../core/handles/connect';
import type { Image } from '../../core/images/image';
import { DriverBinding } from '../../uefi/protocols/driver-model';
import type { DriverReport } from '../driver-reports';
import type { Session } from '../session';
import { handleLabel, handleSummary } from './handles';
import { componentSource, imageSource } from './sources';

export function controllersOf({ core }: Session, image: Image): number[] {
  const agents = core.handles.installationsOf(DriverBinding.guid).filter(({ installer }) => installer === image);
  return [...core.handles.all.keys()].filter((handle) =>
    driversOf(core, handle).some((agent) => agents.some((each) => each.handle.address === agent)),
  );
}

export function driversView(session: Session): ViewNode[] {
  const { core } = session;
  const all = session.drivers();
  const node = ({ name, reason, image }: DriverReport): ViewNode => {
    const controllers = (image ? controllersOf(session, image) : []).map((handle) => core.handles.all.get(handle)!);
    const children = controllers.map((record) => ({
      label: `Manages ${handleLabel(record)}`,
      description: handleSummary(core, record),
    }));
    return {
      label: name,
      description: reason,
      breakpoint: `${name}.EntryPoint`,
      get source() {
        return componentSource(session, name) ?? imageSource(session, image);
      },
      children: children.length > 0 ? children : undefined,
    };
  };
  return (['real', 'model', 'skipped'] as const).flatMap((kind) => {
    const children = all.filter((driver) => driver.kind === kind).map(node);
    const label = kind[0].toUpperCase() + kind.slice(1);
    return children.length > 0
      ? [
          {
            label,
            description: String(children.length),
            expanded: kind === 'real' || children.length === all.length,
            children,
          },
        ]
      : [];
  });
}
