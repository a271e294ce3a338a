// The UEFI driver model for a model driver: DriverBinding, ComponentName2 and Unload, from three functions.
import { encodeString } from '../uefi/guest-memory';
import { ComponentName2, DriverBinding, LoadedImage } from '../uefi/protocols/driver-model';
import { isError, Status } from '../uefi/status';
import type { Dxe } from './dxe';

/** Each function may throw a StatusError, and returning nothing is success. `remaining` is a device path's address, or 0. */
export interface Binding {
  /** What the Shell's `drivers` calls it. */
  readonly title: string;
  /** Of two drivers that support a controller, the one with the higher version gets it. 0x10 where absent. */
  readonly version?: number;
  supported(controller: number, remaining: number): Status | void;
  start(controller: number, remaining: number): Status | void;
  /** With children, stop those alone; with none, stop the controller. */
  stop(controller: number, children: number[]): Status | void;
}

export function installDriverBinding(dxe: Dxe, binding: Binding): void {
  const { imageHandle } = dxe;
  const release = dxe.acquire((defer) => {
    const driver = dxe.create(DriverBinding, {
      Supported: (controller, remaining) => binding.supported(controller, remaining) ?? Status.SUCCESS,
      Start: (controller, remaining) => binding.start(controller, remaining) ?? Status.SUCCESS,
      Stop: (controller, count, children) =>
        binding.stop(controller, dxe.pointers(children?.address ?? 0, count)) ?? Status.SUCCESS,
      Version: binding.version ?? 0x10,
      ImageHandle: imageHandle,
      DriverBindingHandle: imageHandle,
    });
    defer(() => dxe.destroy(driver));
    const title = dxe.allocateCopy(encodeString(binding.title, 2));
    defer(() => dxe.free(title));
    const languages = dxe.allocateCopy(encodeString('en', 1));
    defer(() => dxe.free(languages));
    const names = dxe.create(ComponentName2, {
      GetDriverName(language, name) {
        if (language === null || !name) return Status.INVALID_PARAMETER;
        if (!/^en(-|$)/i.test(language)) return Status.UNSUPPORTED;
        name.value = title;
        return Status.SUCCESS;
      },
      GetControllerName: () => Status.UNSUPPORTED,
      SupportedLanguages: languages,
    });
    defer(() => dxe.destroy(names));
    dxe.install(imageHandle, [DriverBinding, driver], [ComponentName2, names]);
    defer(() => dxe.uninstall(imageHandle, [DriverBinding, driver], [ComponentName2, names]));
  });

  dxe.fill(LoadedImage, dxe.get(imageHandle, LoadedImage)!.address, {
    Unload() {
      for (const handle of dxe.handles()) {
        const status = dxe.bs.DisconnectController(handle, imageHandle, 0);
        // A child handle is gone by its turn, which is no failure.
        if (isError(status) && status !== Status.INVALID_PARAMETER && status !== Status.NOT_FOUND) return status;
      }
      release();
      return Status.SUCCESS;
    },
  });
}
