#version 450
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(buffer_reference, std430) buffer Number { uint value; };

struct Entry {
  uvec2 tag;
  uvec2 pointer;
  uvec2 seen;
};
layout(buffer_reference, std430) buffer Entries { Entry entries[]; };

layout(binding = 0, std430) buffer Plain { uvec2 plain; uvec2 folded; };
layout(push_constant) uniform Arguments { Entries table; uvec2 key; };

uint read(Entry entry) { return Number(entry.pointer).value; }

// Nothing that looks like an address is left in the result.
void main() {
  uvec2 mixed = plain * 3 + key * 5;
  for (int i = 0; i < 2; ++i) {
    Entry entry = table.entries[i];
    mixed = mixed * 7 + entry.tag + read(entry);
    table.entries[i].seen = entry.tag ^ uvec2(0x5555);
  }
  folded = mixed;
}
