// Copies one sample, or one layer. The build defines FROM_samples or FROM_layers, and one TO_*.
#version 450
#extension GL_EXT_samplerless_texture_functions : require

#if defined(TO_uint) || defined(TO_stencil)
#define TYPED(type) u##type
#elif defined(TO_int)
#define TYPED(type) i##type
#else
#define TYPED(type) type
#endif

layout(push_constant) uniform Choice {
  int index;
  uint bit;
};

#ifdef FROM_samples
layout(binding = 0) uniform TYPED(texture2DMS) source;
#define TEXEL texelFetch(source, ivec2(gl_FragCoord.xy), index)
#else
layout(binding = 0) uniform TYPED(texture2DArray) source;
#define TEXEL texelFetch(source, ivec3(gl_FragCoord.xy, index), 0)
#endif

#if defined(TO_depth)
void main() { gl_FragDepth = TEXEL.r; }
#elif defined(TO_stencil)
void main() {
  if ((TEXEL.r & bit) == 0) {
    discard;
  }
}
#else
layout(location = 0) out TYPED(vec4) colour;
void main() { colour = TEXEL; }
#endif
