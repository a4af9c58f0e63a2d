#version 450
#extension GL_EXT_nonuniform_qualifier : require

layout(local_size_x = 2) in;
layout(binding = 0) readonly buffer Jobs { uvec2 jobs[]; };
layout(binding = 1) uniform sampler2D textures[8];
layout(binding = 2) buffer Sums { uint sum; } sums[];

void main() {
  uvec2 job = jobs[gl_LocalInvocationIndex];
  sums[nonuniformEXT(job.y)].sum += packUnorm4x8(textureLod(textures[nonuniformEXT(job.x)], vec2(0.5), 0).bgra);
}
