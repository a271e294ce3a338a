// A protocol for which Bringup has no schema.

typedef enum { Red, Green = 5, Blue = -2 } COLOUR;

typedef struct _WIDGET_PROTOCOL WIDGET_PROTOCOL;
struct _WIDGET_PROTOCOL {
  UINT64        Revision;
  EFI_STATUS    (*Turn)(WIDGET_PROTOCOL *This, UINTN Angle, COLOUR Colour);
};
