<?xml version="1.0" encoding="UTF-8"?>
<mets xmlns="http://www.loc.gov/METS/" xmlns:mods="http://www.loc.gov/mods/v3" xmlns:xlink="http://www.w3.org/1999/xlink">
  <dmdSec ID="description">
    <mdWrap MDTYPE="MODS">
      <xmlData>
        <mods:mods>
          <mods:titleInfo><mods:title>A Day in the Hills</mods:title></mods:titleInfo>
          <mods:abstract>Four landscapes, drawn from sine waves for Stowage's demo.</mods:abstract>
          <mods:genre>Picture book</mods:genre>
        </mods:mods>
      </xmlData>
    </mdWrap>
  </dmdSec>
  <fileSec>
    <fileGrp USE="MASTER">
      <file ID="page-1" MIMETYPE="image/tiff" SIZE="178192" CHECKSUMTYPE="SHA-256" CHECKSUM="671636e8219dbcbd7607c3fefa7e6d4b38b57929326ec7961bf934cd9ab25798">
        <FLocat LOCTYPE="URL" xlink:href="pages/1.tif"/>
      </file>
      <file ID="page-2" MIMETYPE="image/tiff" SIZE="169194" CHECKSUMTYPE="SHA-256" CHECKSUM="c5682b398fd4578f4f0bac5ea92f689ad9fb56ad81804a8ab59593db534a2349">
        <FLocat LOCTYPE="URL" xlink:href="pages/2.tif"/>
      </file>
      <file ID="page-3" MIMETYPE="image/tiff" SIZE="161672" CHECKSUMTYPE="SHA-256" CHECKSUM="9b7eadf7604558b6812e4a989d81b43a3381f97c61bc9e785473364887ae2a56">
        <FLocat LOCTYPE="URL" xlink:href="pages/3.tif"/>
      </file>
      <file ID="page-4" MIMETYPE="image/tiff" SIZE="180102" CHECKSUMTYPE="SHA-256" CHECKSUM="fc2a715723330b210d3994d1abef67599a9dcb2c3a9b2c7f812c8a5625a6d2cd">
        <FLocat LOCTYPE="URL" xlink:href="pages/4.tif"/>
      </file>
      <file ID="page-5" MIMETYPE="image/tiff" SIZE="165524" CHECKSUMTYPE="SHA-256" CHECKSUM="c4653bf9a08fdf19899738aa450687f71ae87ef6fb15abe93bf396581c746116">
        <FLocat LOCTYPE="URL" xlink:href="pages/5.tif"/>
      </file>
    </fileGrp>
  </fileSec>
  <structMap TYPE="PHYSICAL">
    <div TYPE="book" DMDID="description">
      <div TYPE="page" ORDER="1" LABEL="Title page"><fptr FILEID="page-1"/></div>
      <div TYPE="page" ORDER="2" LABEL="Plate 1: Dawn"><fptr FILEID="page-2"/></div>
      <div TYPE="page" ORDER="3" LABEL="Plate 2: Noon"><fptr FILEID="page-3"/></div>
      <div TYPE="page" ORDER="4" LABEL="Plate 3: Mist"><fptr FILEID="page-4"/></div>
      <div TYPE="page" ORDER="5" LABEL="Plate 4: Night"><fptr FILEID="page-5"/></div>
    </div>
  </structMap>
</mets>
