#include "events.h"
#include "handles.h"
#include "drivers.h"
#include "memory.h"
#include "images.h"
#include "runtime.h"

#define PROBE(Name) Print("\n|== " #Name "\n"), Probe##Name()

static EFI_STATUS Main(void) {
  PROBE(Events);
  PROBE(Handles);
  PROBE(Drivers);
  PROBE(Memory);
  PROBE(Images);
  PROBE(Paths);
  PROBE(Runtime);
  PROBE(Exit);
  Print("|== End\n");
  PowerOff();
  return EFI_SUCCESS;
}
