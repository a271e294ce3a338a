// What the layers below this one use of it.
export { replaceFix, type Diagnostic } from './diagnostics';
export type { FlashModule } from './flash/flash';
export { openPlatform } from './open';
export type * from './platform';
export type { Package } from './readers/dec';
export type { Module } from './readers/inf';
export { lineOf, type Span, type Token } from './syntax/source';
export { formatValue } from './values/pcd-value';
