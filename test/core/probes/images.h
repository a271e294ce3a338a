#include "probe.h"
#include "children.h" // Application and Driver: child.c, built both ways.

static EFI_HANDLE Run(UINT8 *File, UINTN Size, char *Job) {
  EFI_HANDLE Image;
  EFI_LOADED_IMAGE_PROTOCOL *Loaded;
  CHAR16 *Data = NULL;
  UINTN DataSize = 0;
  SHOW(gBS->LoadImage(0, gImageHandle, NULL, File, Size, &Image));
  gBS->HandleProtocol(Image, &gEfiLoadedImageProtocolGuid, &Loaded);
  Print("| size %x, parent %d, no path %d\n", Loaded->ImageSize, Loaded->ParentHandle == gImageHandle, Loaded->FilePath == NULL);
  Loaded->LoadOptions = Job;
  SHOW(gBS->StartImage(Image, &DataSize, &Data));
  if (Data) Print("| exit data %S, %d\n", Data, (int)DataSize);
  SHOW(gBS->HandleProtocol(Image, &gEfiLoadedImageProtocolGuid, &Loaded));
  return Image;
}

static void ProbeImages(void) {
  EFI_HANDLE Image;
  SHOW(gBS->LoadImage(0, NULL, NULL, Application, sizeof Application, &Image));
  SHOW(gBS->LoadImage(0, gImageHandle, NULL, Application, sizeof Application, NULL));
  SHOW(gBS->LoadImage(0, gImageHandle, NULL, NULL, 0, &Image));
  SHOW(gBS->LoadImage(0, gImageHandle, NULL, Application, 0, &Image));
  SHOW(gBS->LoadImage(0, gImageHandle, Deeper, NULL, 0, &Image));
  SHOW(gBS->LoadImage(0, gImageHandle, NULL, Map, 4096, &Image));
  UINT16 *Machine = (UINT16 *)(Application + Application[0x3c] + 4);
  *Machine = 0x8664;
  SHOW(gBS->LoadImage(0, gImageHandle, NULL, Application, sizeof Application, &Image));
  *Machine = 0xaa64;
  SHOW(gBS->StartImage(NULL, NULL, NULL));
  SHOW(gBS->StartImage(gImageHandle, NULL, NULL));
  SHOW(gBS->UnloadImage(NULL));
  gBS->LoadImage(0, gImageHandle, NULL, Application, sizeof Application, &Image);
  SHOW(gBS->UnloadImage(Image));
  gBS->LoadImage(0, gImageHandle, NULL, Application, sizeof Application, &Image);
  SHOW(gBS->Exit(Image, 0, 0, NULL));
  SHOW(gBS->UnloadImage(Image));
  Run(Application, sizeof Application, "p");
  Run(Application, sizeof Application, "x");
  Run(Driver, sizeof Driver, "f");
  SHOW(gBS->UnloadImage(Run(Driver, sizeof Driver, "s")));
  Image = Run(Driver, sizeof Driver, "u");
  SHOW(gBS->StartImage(Image, NULL, NULL));
  SHOW(gBS->UnloadImage(Image));
  SHOW(gBS->UnloadImage(Image));
}
