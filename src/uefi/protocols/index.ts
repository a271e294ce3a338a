// Every schema that Bringup knows. Each family's list re-exports its files, and whatever is an interface is taken.
import { BootServices } from '../boot-services';
import { DxeServices } from '../dxe-services';
import type { Guid } from '../guid';
import { RuntimeServices } from '../runtime-services';
import type { Interface, Protocol } from '../schema';
import * as core from './core-family';
import * as pci from './pci-family';
import * as soc from './soc-family';
import * as storage from './storage-family';

function isInterface(value: unknown): value is Interface {
  return typeof value === 'object' && value !== null && 'shortName' in value;
}

const exported = [core, pci, storage, soc].flatMap((family): unknown[] => Object.values(family));

export const INTERFACES: readonly Interface[] = [
  BootServices,
  RuntimeServices,
  DxeServices,
  ...exported.filter(isInterface),
];

export const PROTOCOLS: ReadonlyMap<Guid, Protocol> = new Map(
  INTERFACES.flatMap((schema) => (schema.guid === undefined ? [] : [[schema.guid, schema as Protocol]])),
);
