#include <gmock/gmock.h>

#include "replay/lifetime/report/symbols.h"

namespace vkreel::test {
namespace {

using lifetime::short_function_name;

TEST(FunctionNames, KeepOnlyTheScopesAndTheName) {
  for (const auto& [demangled, expected] : std::to_array<std::pair<const char*, const char*>>({
           {"main", "main"},
           {"game::(anonymous namespace)::unload(Level&) [clone .cold]", "game::unload"},
           {"void Pool<Image, std::less<void> >::free<int>(void (*)(int)) const &&", "Pool::free"},
           {"char const* constant<3>()", "constant"},
           {"std::enable_if<((1)>(2)), int>::type volatile_read<int>(int)", "volatile_read"},
           {"decltype (({parm#1}->end)()) finish<Queue*>(Queue*)", "finish"},
           {"Level::name[abi:cxx11]() const", "Level::name"},
           {"Level::~Level()", "Level::~Level"},
           {"non-virtual thunk to Level::unload()", "Level::unload"},
           {"Level::unload() const::{lambda(int)#2}::operator()(int) const",
            "Level::unload::{lambda#2}::operator()"},
           {"Level::{unnamed type#1}::unload()", "Level::{unnamed type#1}::unload"},
           {"Log& operator<< <int>(Log&, int)", "operator<<"},
           {"Handle<Image>::operator->() const", "Handle::operator->"},
           {"Handle::operator=(Handle&&)", "Handle::operator="},
           {"Handle::operator delete[](void*)", "Handle::operator delete[]"},
           {"operators::reset(int)", "operators::reset"},
       })) {
    EXPECT_EQ(short_function_name(demangled), expected);
  }
}

TEST(FunctionNames, AreNeverLostToBracketsThatDoNotMatch) {
  EXPECT_EQ(short_function_name("free<(int"), "free");
  EXPECT_EQ(short_function_name("(((("), "((((");
  EXPECT_EQ(short_function_name(""), "");
}

}  // namespace
}  // namespace vkreel::test
