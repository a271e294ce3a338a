// A UEFI application that runs each CPU workload between two lines of output, for the benchmark to time.
#include "../test/cpu/workloads.c"

typedef unsigned short char16;
struct text_output { void *reset; u64 (*output_string)(struct text_output *, const char16 *); };
struct runtime_services { u64 header[3]; void *others[10]; void (*reset_system)(u32, u64, u64, void *); };
struct system_table { u64 header[3], others[5]; struct text_output *out; u64 errors[2]; struct runtime_services *runtime; };

u64 efi_main(void *image, struct system_table *system) {
  for (int which = 0; which < 4; which++) {
    system->out->output_string(system->out, u"begin\r\n");
    u64 total = run_workload(which, 1000);
    static char16 line[] = u"end 0000000000000000\r\n";
    for (int i = 0; i < 16; i++) line[4 + i] = "0123456789abcdef"[total >> (60 - 4 * i) & 15];
    system->out->output_string(system->out, line);
  }
  system->runtime->reset_system(2, 0, 0, 0);
  return 0;
}
