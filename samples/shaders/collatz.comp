#version 450

layout(local_size_x = 64) in;

// Not marked readonly, as in many real shaders.
layout(binding = 0) buffer Starts { uint starts[]; };
layout(binding = 1) buffer Lengths { uint lengths[]; };

void main() {
  uint steps = 0;
  for (uint n = starts[gl_GlobalInvocationID.x]; n > 1; ++steps) {
    n = n % 2 == 0 ? n / 2 : 3 * n + 1;
  }
  lengths[gl_GlobalInvocationID.x] = steps;
}
