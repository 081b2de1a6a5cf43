<?xml version="1.0"?><!DOCTYPE all [<!ENTITY lutra "river otter">]><all>
<item id="x1"><date>1987-02-26</date><body>A &lutra; <![CDATA[<swims>]]></body></item>
<item id="x2"><date>1990-03-01</date><body>ёж, a water<wbr/>fall</body></item>
</all>
