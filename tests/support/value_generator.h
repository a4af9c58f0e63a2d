// Makes up valid values of any described struct from a seed, for the codec's property tests, the
// fuzzer's corpus and the scenario that calls every command.
#pragma once

#include <random>

#include "trace_format/api/access.h"
#include "trace_format/codec/arena.h"

namespace vkreel::test {

class ValueGenerator {
 public:
  enum class Numbers : uint8_t {
    Any,    // Omits arrays whose length a rule computes from the numbers.
    Small,  // Includes those arrays, and makes them long enough.
  };

  // The filler is in every byte that is no part of a value, such as padding.
  ValueGenerator(uint64_t seed, Numbers numbers, bool with_handles = true, std::byte filler = {})
      : random_(seed), numbers_(numbers), with_handles_(with_handles), filler_(filler) {}

  // The value lasts as long as the generator.
  void* make(const api::StructInfo& type);

 private:
  uint64_t below(uint64_t bound) { return random_() % bound; }
  bool is_present() { return !with_handles_ || below(8) != 0; }

  void* allocate(size_t count, size_t element_size);
  void fill(const api::StructInfo& type, void* value, int32_t selector, int depth,
            bool is_link = false);
  void fill_field(const api::Field& field, const api::StructInfo& type, void* owner, int depth);
  void fill_elements(const api::Field& field, const api::StructInfo& type, void* owner, void* data,
                     size_t count, int depth);
  void fill_number(const api::Field& field, const api::StructInfo& type, void* element);
  void* make_array(const api::Field& field, const api::StructInfo& type, void* owner, size_t count,
                   int depth);
  void* make_ruled_array(const api::Field& field, const api::StructInfo& type, void* owner,
                         int depth);
  void* make_chain(int depth);
  void fill_text(char* text, size_t capacity);
  char* make_text();

  std::mt19937_64 random_;
  Numbers numbers_;
  bool with_handles_;
  std::byte filler_;
  codec::Arena arena_;
};

}  // namespace vkreel::test
