// What the layers below this one use of it.
export { replaceFix, type Diagnostic, type Fix, type Severity } from './diagnostics';
export { Workspace } from './files/workspace';
export { openPlatform, type PlatformRequest } from './open';
export type * from './platform';
export type { GuidDeclaration, Package, PcdDeclaration } from './readers/dec';
export type { FirmwareVolume, Flash, FlashModule } from './flash/flash';
export type { Module } from './readers/inf';
export { resolvePlatform } from './resolve/resolve';
export { lineOf, type Span, type Token } from './syntax/source';
export { formatValue, type PcdValue } from './values/pcd-value';
export type { Access, DatumType } from './vocabulary';
